"""Reading references and writing FASTA."""

import gzip
import random
from types import SimpleNamespace

import numpy as np
import pysam
import pytest
from plain_parsers import SPELLINGS, damage, parse_fasta, random_file

from moverb_cli.construct.collection.collection import Collection
from moverb_cli.errors import MoverbError
from moverb_cli.index.catalogue import names_of
from moverb_cli.readers.genomes import fasta
from moverb_cli.readers.genomes.inputs import Input
from moverb_cli.streams import source
from moverb_cli.streams.output import open_output
from moverb_cli.writers.fasta import write_fasta

PROTEIN = b"MKVLAAGIVGLPNVGKSTLFNALTKAEIEQ"


def listener(messages):
    return SimpleNamespace(warn=messages.append, note=messages.append)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Save each text as a file, and read all as one reference: (name, letters) pairs and warnings."""
    monkeypatch.chdir(tmp_path)

    def load(*texts, alphabet="dna", size=1 << 20):
        monkeypatch.setattr(source, "CHUNK_SIZE", size)
        monkeypatch.setattr(fasta, "BLOCK_SIZE", size)
        monkeypatch.setattr("moverb_cli.construct.collection.collection.SMALLEST_CHUNK", size)
        paths = [f"{number}.fa" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            (tmp_path / path).write_bytes(text)
        sequences, warnings = [], []
        collection = Collection(list(map(Input, paths)), alphabet, None, listener(warnings))
        for chunk in list(collection.chunks()):
            assert 0 < len(chunk.letters) <= 3 * size + 100
            continued, *begun = (part.tobytes() for part in np.split(chunk.letters, chunk.starts))
            if continued:
                sequences[-1] += continued
            sequences += begun
        return list(zip(names_of(collection.catalogue().sequences), sequences, strict=True)), warnings

    return load


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("size", [1, 5, 1 << 20])
def test_spellings_of_a_file(load, spelling, size):
    text = SPELLINGS[spelling](b">a one\n" + b"ACGTN" * 15 + b"\nAC\n>b\nG\n")
    assert load(text, size=size) == ([(b"a", b"ACGTN" * 15 + b"AC"), (b"b", b"G")], [])


def test_odd_records_with_a_boundary_at_every_byte(load):
    text = b">e1\n> a\tcaf\xe9 >x\nac gu\t\n\nRYX\n>e2\n\n>b|1:2\nA\n >c\nACGTZACGT\n>e3"
    for size in range(1, len(text) + 1):
        assert load(text, size=size) == (
            [(b"a", b"ACGTRYX"), (b"b|1:2", b"A"), (b"c", b"ACGTZACGT")],
            ["0.fa: skipped the sequence 'e1', which is empty, and 2 more like it"],
        )


def test_gaps_and_comments_with_a_boundary_at_every_byte(load):
    text = b";first >x\n>a\n--AC\n ; ACGT\n-G.T~\n;\n>b\n---\n>c\nA\n;last"
    for size in range(1, len(text) + 1):
        sequences, (empty, gaps) = load(text, size=size)
        assert sequences == [(b"a", b"ACGT"), (b"c", b"A")] and "'b'" in empty
        assert gaps == "0.fa: dropped 8 gap characters; positions leave the gaps out"


GENBANK = b"""\
LOCUS       NC_1    12 bp    DNA
DEFINITION  ORIGIN of //
VERSION     NC_1.2  GI:5
FEATURES             Location/Qualifiers
     CDS             1..3
                     /translation="MEEPQ"
ORIGIN      near the terminus
        1 acgtacgtac gt
//

LOCUS       master  0 bp
//
LOCUS       plasmid 2 bp
VERSION
ORIGIN
        1 nn
//
"""
GFF = b"a\t.\tgene\t1\t3\t.\t+\t.\tNote=a>b\n###\n##FASTA\n>a x\nAC\nGT\n>b\nC\n"


@pytest.mark.parametrize("size", [1, 7, 1 << 20])
def test_genbank_and_gff(load, size):
    for text in (GENBANK, gzip.compress(GENBANK.replace(b"\n", b"\r\n").strip())):
        assert load(text, size=size) == (
            [(b"NC_1.2", b"ACGT" * 3), (b"plasmid", b"NN")],
            ["0.fa: skipped the sequence 'master', which is empty"],
        )
    for text in (GFF, b"##gff-version 3\n" + GFF):
        assert load(text, size=size) == ([(b"a", b"ACGT"), (b"b", b"C")], [])


def test_headers_that_differ_after_a_blank(load):
    sequences, (note,) = load(b">v/North Shore/1 \nA\n>w x\nC\n>v/North\tRidge\nG\n")
    assert [name for name, _ in sequences] == [b"v/North_Shore/1", b"w", b"v/North_Ridge"]
    assert "whole header" in note


def test_several_files(load):
    assert load(b">a\nAC", b"", gzip.compress(b">b\nGT\n")) == (
        [(b"a", b"AC"), (b"b", b"GT")],
        ["1.fa: skipped the file, which is empty"],
    )


def test_masked_dna_is_not_protein(load):
    assert load(b">a\n" + b"X" * 50 + b"n" * 50) == ([(b"a", b"X" * 50 + b"N" * 50)], [])


@pytest.mark.parametrize("name", [b"a,b", b"*a", b"=a", b"(a)", b"caf\xe9"])
def test_names_outside_sam_rules_get_one_warning(load, name):
    sequences, (warning,) = load(b">fine*=\nA\n>%b\nC\n>[z]\nG\n" % name)
    assert sequences[1] == (name, b"C")
    assert f"'{name.decode(errors='backslashreplace')}' has characters that SAM does not allow" in warning


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([b">a\nA\n>a\nA\n"], "'a' is already used"),
        ([b">a x y\nA\n>a x_y\nA\n"], "'a_x_y' is already used"),
        ([b";a\nACGT\n>b\nA\n"], "letters come before any '>name' line"),
        ([b">a\nAC;GT\n"], "line 2: ';' is not a letter"),
        ([b"LOCUS a\nORIGIN\n 1 acgt\n"], "lacks its closing //"),
        ([b"LOCUS a\nORIGIN\n 1 acgt\nLOCUS b\nORIGIN\n 1 acgt\n//\n"], "lacks LOCUS or its closing //"),
        ([b"LOCUS a\nFEATURES\nORIGIN\n 1 ac?t\n//\n"], r"line 4: '\?' is not a letter"),
        ([b"LOCUS a\nCONTIG join(b:1..9)\n//\n"], "GenBank file has no sequence"),
        ([b"##gff-version 3\na\t.\tgene\t1\t3\t.\t+\t.\tID=x\n"], "GFF3 file has no sequence.*##FASTA"),
        ([b"##gff-version 3\n##FASTA\n>a\nA?\n"], r"line 4: '\?' is not a letter"),
        ([b">a\nMK*\n"], "--alphabet protein"),
        ([b">a\n" + b"A" * 999 + b"\n>p\n" + PROTEIN], "line 3: 'p' looks like protein.*--alphabet protein"),
        ([b">p\n" + PROTEIN + b"\n>a\n" + b"A" * 999], "line 1: 'p' looks like protein"),
        ([b">a\nMEK\n>b\nLAG\n>c\nPW\n"], "the file looks like protein"),
        ([b">a\nACGT>b\nAC\n"], "line 2: '>' inside a line"),
        ([b">a\n1 acgt\n"], "line 2: '1' is not a letter"),
        ([b">a\nA\n>\nC\n"], "line 3: the sequence has no name"),
        ([b">a\x01b\nA\n"], "line 1: byte 0x01 is not text"),
        ([b">*\nA\n"], "SAM reserves the name"),
        ([b">a\n>b\n\n", b""], "0.fa and the other files: the reference has no bases"),
        ([b""], "no bases"),
        ([b"@r\nA\n+\nI\n"], "looks like FASTQ"),
        ([b"ACGT\n"], "not FASTA"),
        ([gzip.compress(b">a\nACGT\n")[:-1]], "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("size", [1, 1 << 20])
def test_refusals(load, texts, message, size):
    with pytest.raises(MoverbError, match=message):
        load(*texts, size=size)


def test_the_longest_header(load, monkeypatch):
    monkeypatch.setattr(fasta, "MAX_HEADER_LENGTH", 2)
    with pytest.raises(MoverbError, match="longer than 2 bytes"):
        load(b">a\nA\n>b\nC\n>c long comment\nG\n", size=1)


def test_a_missing_file_is_refused_before_any_is_read(tmp_path):
    (tmp_path / "a").write_bytes(b">a\nA\n")
    with pytest.raises(MoverbError, match="b: cannot read"):
        Collection([Input(str(tmp_path / name)) for name in "ab"], "dna", None, listener([]))


def test_protein(load):
    assert load(b">p\n" + PROTEIN.lower() + b"U*\n", alphabet="protein") == ([(b"p", PROTEIN + b"U*")], [])


def test_bytes_are_taken_as_they_are(load):
    texts = gzip.compress(b"text"), b"", b"\xef\xbb\xbf>a\r\n\0"
    assert load(*texts, alphabet="bytes", size=4) == (
        [(b"0.fa", texts[0]), (b"2.fa", texts[2])],
        ["1.fa: skipped the file, which is empty"],
    )


def test_fuzzed_files_are_read_rightly_or_refused(load):
    rng = random.Random(1)
    outcomes = set()
    for _ in range(400):
        data = random_file(rng, "fasta")
        faults = rng.randrange(3)
        for _ in range(faults):
            data = damage(rng, data)
        data = data.replace(b".", b"-")  # to the plain parser, a dot is N
        records = [(n, c, s.replace(b"-", b"")) for n, c, s, _ in parse_fasta(data, rb"[A-Z-]*") or []]
        names = [name for name, _, letters in records if letters]
        if len(set(names)) < len(names):
            continue
        expected = [(name, letters) for name, _, letters in records if letters]
        try:
            sequences, _ = load(data, size=rng.choice([3, 16, 50, 1 << 20]))
        except MoverbError as error:
            assert (faults or not expected) and "\n" not in str(error), data
            outcomes.add("refused")
        else:
            assert sequences == expected, data
            outcomes.add("survived" if faults else "clean")
    assert outcomes == {"clean", "survived", "refused"}


def test_written_fasta_reads_back_with_pysam(load, tmp_path):
    rng = random.Random(2)
    sequences = [(b"s%d" % n, bytes(rng.choices(b"ACGTNR", k=n))) for n in (1, 59, 60, 61, 120, 5000)]
    path = tmp_path / "written.fa"
    with open_output(str(path), []) as output:
        for name, letters in sequences:
            write_fasta(output, name, np.array_split(np.frombuffer(letters, np.uint8), 7))
    assert [(each.name.encode(), each.sequence.encode()) for each in pysam.FastxFile(str(path))] == sequences
    assert load(path.read_bytes()) == (sequences, [])
    assert [len(line) for line in path.read_bytes().split(b">s61\n")[1].split(b"\n")[:5]] == [
        60,
        1,
        5,
        60,
        60,
    ]
