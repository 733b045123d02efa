"""Cutting and parsing apart, single reads among pairs, shards, encodings of qualities, and lists of files."""

import gzip
import random
from pathlib import Path

import pytest
from plain_parsers import damage
from sample import MATES, ONE, READS, folder_fixture  # noqa: F401

from moverb_cli.errors import MoverbError
from moverb_cli.pipeline.shards import Shard
from moverb_cli.readers.reads import read_blocks
from moverb_cli.readers.reads.read_files import ReadSettings, open_reads


def fastq(reads, qualities="I", ending=""):
    return "".join(
        f"@{name}{ending}\n{letters}\n+\n{(qualities * len(letters))[: len(letters)]}\n"
        for name, letters in reads
    )


def batches_of(paths, count=1000, shard=None, **settings):
    """All are cut before the first is parsed, as they could be by many threads."""
    cuts, failure = [], None
    with open_reads([paths], ReadSettings(**{"phred": 33} | settings), print, print) as opened:
        cut = Shard(opened.reader.cut, *shard).cut if shard else opened.reader.cut
        try:
            while piece := cut(count):
                cuts.append(piece)
        except MoverbError as error:
            failure = error
    batches = [piece.parse() for piece in cuts]
    if failure:
        raise failure
    return batches


def reads_in(batches):
    def field(text, read, start, length):
        return text[read[start] :][: read[length]].tobytes().decode("latin-1")

    return [
        (
            int(read["rank"]),
            field(text, read, "name", "name_length"),
            None if read["absent"] else field(text, read, "sequence", "length"),
            field(text, read, "quality", "length"),
        )
        for text, records in batches
        for read in records
    ]


def outcome(paths, **settings):
    try:
        return reads_in(batches_of(paths, 3, **settings))
    except MoverbError as error:
        return str(error)


@pytest.mark.parametrize("layout", ["single", "interleaved", "two files"])
def test_cut_blocks_give_the_reads_and_the_message_of_one_whole_parse(tmp_path, monkeypatch, seed, layout):
    rng, cut_plain_reads, cut_sizes, refusals = random.Random(seed), read_blocks.cut_plain_reads, [], 0

    def spy(*arguments):
        cut_sizes.append(cut_plain_reads(*arguments))
        return cut_sizes[-1]

    monkeypatch.setattr(read_blocks, "cut_plain_reads", spy)
    paths = [str(tmp_path / name) for name in ("12" if layout == "two files" else "1")]
    for _ in range(300):
        for path in paths:
            names = [f"r{number}" for number in range(12) for _ in range(1 + (layout == "interleaved"))]
            data = fastq([(name, "ACgT"[: rng.randrange(5)]) for name in names], "@+I").encode()
            for _ in range(rng.randrange(3)):
                data = damage(rng, data)
            Path(path).write_bytes(data)
        outcomes = []
        for size in (1 << 12, rng.randrange(20, 120)):
            monkeypatch.setattr(read_blocks, "BLOCK_SIZE", size)
            outcomes.append(outcome(paths, interleaved=layout == "interleaved", inflates_ahead=True))
        assert outcomes[1] == outcomes[0]
        refusals += isinstance(outcomes[0], str)
    assert 50 < refusals < 290 and sum(cut_sizes) > 200


@pytest.mark.parametrize("lengths", [(30, 30), (8, 120), (120, 8)])
def test_most_blocks_of_plain_files_are_read_ahead(tmp_path, monkeypatch, seed, lengths):
    rng, paths, fill_block, filled = random.Random(seed), [], read_blocks._fill_block, []
    for mate, length in enumerate(lengths):
        reads = [(f"r{number}", "A" * rng.randint(length // 2, length)) for number in range(3000)]
        paths.append(str(tmp_path / f"{mate}.fq"))
        Path(paths[-1]).write_text(fastq(reads))
    whole = outcome(paths)
    monkeypatch.setattr(read_blocks, "BLOCK_SIZE", 4000)
    monkeypatch.setattr(read_blocks, "_fill_block", lambda *both: filled.append(1) or fill_block(*both))
    assert outcome(paths) == whole and len(whole) == 6000
    assert len(filled) < 10 < max(Path(path).stat().st_size for path in paths) // 12_000


@pytest.mark.parametrize("endings", [("", ""), ("/1", "/2"), (".1", ".2")])
def test_single_reads_among_pairs_get_an_absent_mate(tmp_path, monkeypatch, seed, endings):
    rng, reads, expected = random.Random(seed), [], []
    for rank in range(200):
        if rank and rng.random() < 0.2:
            reads.append((name := f"r{rank}{rng.choice(endings)}", "AC"))
            expected += [(rank, name, "AC", "II"), (rank, name, None, "")]
        else:
            reads += [(f"r{rank}{endings[0]}", "A"), (f"r{rank}{endings[1]}", "G")]
            expected += [(rank, f"r{rank}", "A", "I"), (rank, f"r{rank}", "G", "I")]
    (path := tmp_path / "reads").write_text(fastq(reads))
    for size in (1, 90, 1 << 20):
        monkeypatch.setattr(read_blocks, "BLOCK_SIZE", size)
        assert outcome([str(path)], interleaved=True) == expected


@pytest.mark.parametrize("name", ["r{}", "SRR1.{}", "read_{}", "r{}/1"])
def test_a_file_without_pairs_is_not_interleaved(folder, name):
    Path("single.fq").write_text(fastq((name.format(number), ONE[number:][:50]) for number in range(1, 30)))
    assert folder.refuse("align ref.moverb single.fq --interleaved").startswith(
        "single.fq: no read has its mate"
    )
    assert not folder.succeed("align ref.moverb single.fq -q").messages


@pytest.mark.parametrize("endings", [("", ""), ("/1", "/2"), (".1", ".2")])
def test_pairs_that_are_taken_singly_bring_a_warning(folder, endings):
    pairs = [
        (name + ending, reads[name])
        for name in READS
        for ending, reads in zip(endings, (READS, MATES), strict=True)
    ]
    Path("both.fq").write_text(fastq(pairs))
    [warning] = folder.succeed("align ref.moverb both.fq -q").messages
    assert "warning: both.fq" in warning and "--interleaved" in warning
    assert not folder.succeed("align ref.moverb both.fq -q --interleaved").messages


@pytest.mark.parametrize("mates", [1, 2])
@pytest.mark.parametrize("shards", [2, 100, 5000])
def test_a_shard_has_full_batches_and_the_ranks_of_the_whole(tmp_path, monkeypatch, mates, shards):
    monkeypatch.setattr(read_blocks, "BLOCK_SIZE", 1000)
    (path := tmp_path / "reads").write_text(fastq((f"r{n}", ONE[n % 99 :][: n % 9]) for n in range(3000)))
    batches = batches_of([str(path)] * mates, 10, (2, shards))
    assert {len(batch.records) for batch in batches[:-1]} <= {10 * mates}
    own = [n for n in range(1, 3000, shards) for _ in range(mates)]
    assert reads_in(batches) == [(n, f"r{n}", ONE[n % 99 :][: n % 9], "I" * (n % 9)) for n in own]


def test_a_shard_without_reads(folder):
    assert folder.records("align ref.moverb reads.fq --shard 7/9") == []


def write_mates(stem, qualities, names=tuple(READS), endings=("", "")):
    for number, reads in enumerate([READS, MATES]):
        text = fastq([(name, reads[name]) for name in names], qualities, endings[number])
        Path(f"{stem}{number + 1}").write_text(text)


def test_phred_64_is_converted_in_every_block(folder, monkeypatch):
    monkeypatch.setattr(read_blocks, "BLOCK_SIZE", 500)
    write_mates("new", "IHGF?5+#")
    write_mates("old", "hgfe^TJB")
    clean = folder.records("align ref.moverb new1 new2")
    for files in ["old1 old2", "old1 new2", "old1 old2 --phred 64"]:
        assert folder.records(f"align ref.moverb {files}") == clean
    assert folder.records("align ref.moverb old1,new1 old2,new2") == clean * 2
    assert "old1 and old2: converting Phred+64" in folder.succeed("align ref.moverb old1 old2").messages[0]
    assert folder.records("align ref.moverb old1 --phred 33")[0][10].startswith("hgfe^TJB")
    assert "'r0' has a quality too low for Phred+64" in folder.refuse("align ref.moverb new1 --phred 64")


@pytest.mark.parametrize(
    ("qualities", "warns"),
    [("I", False), ("~", False), ("F~", False), ("S#", False), ("JTZ", True), (";h", True)],
)
def test_qualities_that_fit_both_encodings_are_kept(folder, qualities, warns):
    write_mates("both", qualities)
    run = folder.succeed("align ref.moverb both1 -q")
    assert qualities * 10 in run.output
    assert ["--phred 64" in line for line in run.messages] == [True] * warns
    assert not folder.succeed("align ref.moverb both1 -q --phred 33").messages


def test_lists_of_files_are_read_in_turn(folder):
    write_mates("all", "I#")
    write_mates("a", "I#", ["r0", "r1", "r2"], ("/1", "/3"))
    write_mates("b", "I#", ["r3", "r4"])
    Path("b2").write_bytes(gzip.compress(Path("b2").read_bytes()))
    clean = folder.records("align ref.moverb all1 all2")
    assert folder.records("align ref.moverb a1,b1 a2,b2 -t 2") == clean
    assert folder.records("align ref.moverb a1,b1 a2,b2 --shard 1/2") == clean[:2] + clean[4:6] + clean[8:]
    assert folder.refuse("align ref.moverb a1,c1").startswith("c1: cannot read")
    assert "also an input" in folder.refuse("align ref.moverb a1,b1 -o b1")
    assert folder.run("align ref.moverb a1,b1 a2").status == 2
    Path("all1").rename("b1,a1")
    assert folder.records("align ref.moverb b1,a1 all2") == clean


@pytest.mark.parametrize(
    ("record", "warning"),
    [
        ("@a@b\nA\n+\nI\n", "as in 'a@b'"),
        (f"@{'n' * 40}é\nA\n+\nI\n", "outside ASCII"),
        ("@a\nA\n+b\nI\n", "the + line of 'a' names another read"),
        ("@a\nA\n+ab\nI\n", "the + line of 'a' names another read"),
        ("@a é@\nA\n+a other words\nI\n", None),
    ],
)
def test_odd_names_bring_one_warning(folder, monkeypatch, record, warning):
    monkeypatch.setattr(read_blocks, "BLOCK_SIZE", 300)
    Path("odd.fq").write_text(fastq(READS.items()) + record * 50)
    messages = folder.succeed("align ref.moverb odd.fq -q").messages
    assert [warning in line for line in messages] == ([True] if warning else [])
