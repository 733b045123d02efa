"""The readers of reads, pairs and patterns."""

import gzip
import os
import random
import threading
import tracemalloc
from contextlib import ExitStack, contextmanager

import pytest
from plain_parsers import SPELLINGS, damage, parse_fasta, parse_fastq, parse_patterns, random_file

from moverb_cli.errors import MoverbError
from moverb_cli.readers.limits import MAX_READ_LENGTH
from moverb_cli.readers.patterns import pattern_files as reads
from moverb_cli.readers.read_batch import NO_QUALITY, READ, TEXT_PADDING
from moverb_cli.readers.reads import read_blocks, read_files
from moverb_cli.streams import pipes, source

CLEAN = b"@r1 first read\nACGTN\n+\n@I+!~\n@r2\n" + b"GT" * 20 + b"\n+\n" + b"+@" * 20 + b"\n@r3\nA\n+\nI\n"
RECORDS = [
    (b"r1", b"first read", b"ACGTN", b"@I+!~"),
    (b"r2", b"", b"GT" * 20, b"+@" * 20),
    (b"r3", b"", b"A", b"I"),
]
EMPTY_READ = (b"e", b"", b"", b"")


@contextmanager
def open_reads(*paths, warn=print, **settings):
    with read_files.open_reads(
        [paths], read_files.ReadSettings(**{"phred": 33} | settings), warn, warn
    ) as opened:
        yield opened.reader


def open_patterns(path, literals, alphabet):
    return reads.open_patterns(path, literals, alphabet, None, print)


def unpack(batch):
    text = batch.text.tobytes()
    assert batch.text.flags.writeable and batch.records.flags.writeable and batch.records.flags.c_contiguous
    assert batch.records.dtype == READ
    for name, comment, sequence, quality, name_length, comment_length, length, *_ in batch.records.tolist():
        assert max(sequence, quality) + length + TEXT_PADDING <= len(text)
        yield (
            text[name : name + name_length],
            text[comment : comment + comment_length],
            text[sequence : sequence + length],
            None if quality == NO_QUALITY else text[quality : quality + length],
        )


def drain(opened, count=1000):
    """Batches are unpacked only at the end, which shows that later ones leave them alone."""
    with opened as reader:
        batches = [cut.parse() for cut in iter(lambda: reader.cut(count), None)]
        assert reader.cut(count) is None
    assert all(0 < len(batch.records) <= 2 * count for batch in batches)
    return [record for batch in batches for record in unpack(batch)]


def fastq(*names):
    return b"".join(b"@%b\nACGT\n+\nIIII\n" % name for name in names)


@pytest.fixture
def save(tmp_path):
    def save(data, name="reads é.fq"):
        (tmp_path / name).write_bytes(data)
        return str(tmp_path / name)

    return save


@pytest.fixture
def set_block_size(monkeypatch):
    def set_block_size(size):
        monkeypatch.setattr(source, "CHUNK_SIZE", size)
        monkeypatch.setattr(read_blocks, "BLOCK_SIZE", size)

    return set_block_size


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_a_file(save, set_block_size, spelling):
    path = save(SPELLINGS[spelling](CLEAN))
    for size in (1, 5, 1 << 20):
        set_block_size(size)
        assert drain(open_reads(path)) == RECORDS


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"", []),
        (b"\n \n", []),
        (gzip.compress(b""), []),
        (b"@r\nacguU.RyX\n+r\n123456789\n", [(b"r", b"", b"ACGTTNRYX", b"123456789")]),
        (b"@r\nAC\nGT\nA\n+\n@+\n@I\n+\n", [(b"r", b"", b"ACGTA", b"@+@I+")]),
        (b"@r\nACGTA\n+\nII\n@I\n@\n", [(b"r", b"", b"ACGTA", b"II@I@")]),
        (b"@ r/1\tcaf\xe9\tx \nA\n+\nI\n", [(b"r/1", b"caf\xe9\tx", b"A", b"I")]),
        (b"@e\n\n+\n\n\n@r\nA\n+\nI\n@e\n\n+\n", [EMPTY_READ, (b"r", b"", b"A", b"I"), EMPTY_READ]),
        (
            b"> r c\nAC gt \n\nA\n>e\n>s\nT",
            [(b"r", b"c", b"ACGTA", None), (b"e", b"", b"", None), (b"s", b"", b"T", None)],
        ),
        (
            b";x\n>r\n;ACGT\nAC\n; >a b\nGT\n;\n>s\nT\n;end",
            [(b"r", b"", b"ACGT", None), (b"s", b"", b"T", None)],
        ),
        (fastq(b"n" * 254), [(b"n" * 254, b"", b"ACGT", b"IIII")]),
    ],
    ids=range(11),
)
def test_odd_records_with_a_boundary_at_every_byte(save, set_block_size, data, expected):
    path = save(data)
    for size in range(1, len(data) + 2):
        set_block_size(size)
        assert drain(open_reads(path)) == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"@x", r"record 2 \('x'\), line 6: the record is cut short"),
        (b"@x\nACGT\n", "record 2 .*cut short"),
        (b"@x\nACGT\n+\n", "record 2 .*cut short"),
        (b"@x\nACGT\n" + fastq(b"y"), "record 2 .*cut short"),
        (b"@x\nACGT\n+\nII", r"record 2 \('x'\): sequence and quality differ in length \(4 and 2\)"),
        (b"@x\nACGT\n+\nIIIII\n", r"differ in length \(4 and 5\)"),
        (b"@x\nACGT\n+\nIII\n" + fastq(b"y z"), r"differ in length \(4 and 3\)"),
        (b"@x\n" + b"A" * 15 + b"\n+\nIIII\n" + fastq(b"y"), r"differ in length \(15 and 4\)"),
        (b"@x\nAC-T\n+\nIIII\n", "line 6: '-' in the sequence"),
        (b"@x\nACGT\n+\nI II\n", "line 8: a space is not a quality"),
        (b"@x\nACGT\n+\nI\xe9II\n", "line 8: byte 0xE9 is not a quality"),
        (b"@x\x01y\nA\n+\nI\n", "line 5: byte 0x01 in a header"),
        (b">x\nACGT\n", "record 2, line 5: a record starts with '@', not '>'"),
        (fastq(b""), "record 2: the read has no name"),
        (fastq(b"@x"), "starts with '@'; rename"),
        (fastq(b"n" * 255), r"record 2 \('n+\.\.\.'\): .*254 characters"),
        (fastq(b"x " + b"c" * 600 + b"\0"), "byte 0x00 in a header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("size", [1, 1 << 20])
def test_refusals(save, set_block_size, data, message, size):
    set_block_size(size)
    with pytest.raises(MoverbError, match=r"reads é\.fq, .*" + message):
        drain(open_reads(save(fastq(b"good") + data)))


def test_bare_sequences_are_not_reads(save):
    with pytest.raises(MoverbError, match="starts with 'A', but FASTQ"):
        drain(open_reads(save(b"ACGT\n")))


def test_a_failure_never_turns_into_the_end_of_the_file(save, set_block_size):
    set_block_size(20)
    with open_reads(save(fastq(b"good") + b"@r\nAC\n")) as reader:
        assert reader.cut(1).parse()
        for _ in range(2):
            with pytest.raises(MoverbError, match="cut short"):
                reader.cut(1).parse()


def test_the_longest_read(save):
    letters = b"ACGT" * (MAX_READ_LENGTH // 4)
    assert drain(open_reads(save(b"@r\n%b\n+\n%b\n" % (letters, letters)))) == [(b"r", b"", letters, letters)]
    with pytest.raises(MoverbError, match="longer than the limit of 1,000,000"):
        drain(open_reads(save(b">r\n%b\nA\n" % letters)))


@pytest.mark.parametrize("start", [b"", b">r\n", b"@r\n", b"@r ", b"@r\nA\n+\n"])
def test_an_endless_line_is_refused_in_capped_memory(save, start):
    path = save(gzip.compress(start) + gzip.compress(b"A" * (1 << 20)) * 1000)
    drain(open_reads(save(CLEAN, "compile.fq")))
    tracemalloc.start()
    try:
        with pytest.raises(MoverbError, match=r"longer than the limit|takes more than"):
            drain(open_patterns(path, [], "dna"))
        assert tracemalloc.get_traced_memory()[1] < 100 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("first", "second", "shared"),
    [
        (b"x/1", b"x/2", b"x"),
        (b"x/1", b"x/3", b"x"),
        (b"x/2", b"x/4", b"x"),
        (b"x 1:N:0", b"x 2:N:0", b"x"),
        (b"SRR1.7.1", b"SRR1.7.2", b"SRR1.7"),
        (b"SRR1.1", b"SRR1.1", b"SRR1.1"),
        (b"n" * 254 + b"/1", b"n" * 254 + b"/2", b"n" * 254),
    ],
    ids=range(7),
)
def test_mates_bear_their_shared_name(save, first, second, shared):
    separate = drain(open_reads(save(fastq(first), "1"), save(fastq(second), "2")))
    assert [record[0] for record in separate] == [shared, shared]
    assert drain(open_reads(save(fastq(first, second)), interleaved=True)) == separate


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ([b"a", b"b", b"c"], [b"a", b"c", b"d"], "1 and .*2, pair 2: the mates' names differ, 'b' and 'c'"),
        ([b"read1"], [b"read2"], "pair 1: the mates' names differ"),
        ([b"a/1"], [b"ab/2"], "pair 1: the mates' names differ"),
        ([b"a", b"b"], [b"a"], "pair 2: 'b' has no mate, since .*2 ends"),
        ([b"a"], [b"a", b"b"], "pair 2: 'b' has no mate, since .*1 ends"),
        ([], [b"a"], "pair 1: 'a' has no mate"),
    ],
)
@pytest.mark.parametrize("size", [1, 1 << 20])
def test_mates_that_disagree(save, set_block_size, first, second, message, size):
    set_block_size(size)
    with pytest.raises(MoverbError, match=message):
        drain(open_reads(save(fastq(*first), "1"), save(fastq(*second), "2")))


def test_faults_in_pairs_name_the_file_and_its_record(save):
    with pytest.raises(MoverbError, match=r"record 5 .*line 18: '-'"):
        drain(open_reads(save(fastq(b"a", b"b", b"b", b"c") + b"@c\n-\n+\nI\n"), interleaved=True))
    with pytest.raises(MoverbError, match=r"record 4 .*cut short"):
        drain(open_reads(save(fastq(b"a", b"a", b"b") + b"@b\n"), interleaved=True))
    with pytest.raises(MoverbError, match=r"second, record 2 .*cut short"):
        drain(open_reads(save(fastq(b"a", b"b")), save(fastq(b"a") + b"@b\n", "second")))


def test_random_pairs(save, set_block_size, monkeypatch):
    rng = random.Random(1)
    for _ in range(150):
        set_block_size(rng.choice([1, 17, 100, 1 << 20]))
        monkeypatch.setattr(read_blocks, "BLOCK_RECORDS", rng.choice([2, 5, 100]))
        pairs = [[b"acgt" * rng.randrange(limit) for limit in (3, 30)] for _ in range(rng.randrange(9))]
        texts = [
            [b"@p%d/%d\n%b\n+\n%b\n" % (number, mate + 1, pair[mate], pair[mate]) for mate in (0, 1)]
            for number, pair in enumerate(pairs)
        ]
        expected = [(b"p%d" % n, b"", read.upper(), read) for n, pair in enumerate(pairs) for read in pair]
        paths = [save(b"".join(pair[mate] for pair in texts), str(mate)) for mate in (0, 1)]
        assert drain(open_reads(*paths), rng.randint(1, 4)) == expected
        assert drain(open_reads(save(b"".join(map(b"".join, texts))), interleaved=True), 1) == expected


@pytest.mark.parametrize("burst", [1, 1500, 20_000])
@pytest.mark.parametrize("order", [1, -1])
def test_one_producer_feeds_two_fifos(tmp_path, monkeypatch, burst, order):
    monkeypatch.setattr(pipes, "MEMORY_LIMIT", 1 << 16)
    monkeypatch.setattr(pipes, "PATIENCE", 0.01)
    paths = [str(tmp_path / name) for name in "12"]
    names = [b"%0200d" % number for number in range(20_000)]

    def produce():
        with ExitStack() as stack:
            files = [stack.enter_context(open(path, "wb")) for path in paths[::order]]
            for start in range(0, len(names), burst):
                for file in files:
                    file.write(fastq(*names[start : start + burst]))

    for path in paths:
        os.mkfifo(path)
    threading.Thread(target=produce, daemon=True).start()
    assert [record[0] for record in drain(open_reads(*paths), 10_000)[::2]] == names


def test_standard_input():
    saved, (reading, writing) = os.dup(0), os.pipe()
    os.write(writing, gzip.compress(CLEAN))
    os.dup2(reading, 0)
    os.close(reading)
    os.close(writing)
    try:
        assert drain(open_reads("-")) == RECORDS
    finally:
        os.dup2(saved, 0)
        os.close(saved)


def patterns(path, literals=(), alphabet="dna"):
    return [(name, letters) for name, _, letters, _ in drain(open_patterns(path, literals, alphabet))]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_patterns_one_a_line_follow_the_literals(save, spelling):
    found = patterns(save(SPELLINGS[spelling](b"acgu\n\n GN.T\n")), ["tT"])
    assert found == [(b"tT", b"TT"), (b"acgu", b"ACGT"), (b"GN.T", b"GNNT")]


def test_pattern_names_are_free_of_sam_rules(save):
    found = patterns(save(b">\nAC\nGT\n>@%b\nA\n" % (b"n" * 300)))
    assert found == [(b"ACGT", b"ACGT"), (b"@" + b"n" * 300, b"A")]


def test_comment_lines_among_patterns(save):
    assert patterns(save(b"; primers\n>p\n;5' to 3'\nAC\n")) == [(b"p", b"AC")]


def test_protein_patterns(save):
    assert patterns(save(b">p\nmUk*\n"), ["uw"], "protein") == [(b"uw", b"UW"), (b"p", b"MUK*")]


def test_byte_patterns_are_as_they_are_and_their_names_stay_one_field(save):
    found = patterns(save(b"> a\tb\r\n\n\0\xff"), ["x\ny"], "bytes")
    assert found == [(b"x\\ny", b"x\ny"), (b"> a\\tb\\r", b"> a\tb\r"), (b"\0\xff", b"\0\xff")]


def test_bad_patterns(save, set_block_size):
    set_block_size(3)
    with pytest.raises(MoverbError, match="line 4: a space in the pattern"):
        patterns(save(b"\nACGT\n\nfwd ACGT\n"))
    with pytest.raises(MoverbError, match="-p 'AC-T': '-' in the pattern"):
        patterns(None, ["A", "AC-T"])
    with pytest.raises(MoverbError, match="the pattern is empty"):
        patterns(None, ["A", ""])
    with pytest.raises(MoverbError, match="longer than the limit"):
        patterns(None, ["A" * (MAX_READ_LENGTH + 1)])


@pytest.mark.parametrize("kind", ["fastq", "fasta", "lines"])
def test_fuzzed_files_are_read_rightly_or_refused(save, set_block_size, kind):
    rng = random.Random(kind)
    outcomes = set()
    for _ in range(500):
        data = random_file(rng, kind)
        faults = rng.randrange(3)
        for _ in range(faults):
            data = damage(rng, data)
        set_block_size(rng.choice([1, 3, 16, 50, 1 << 20]))
        as_reads = kind != "lines" and rng.random() < 0.5
        parse = (
            (parse_fastq if data.lstrip().startswith(b"@") else parse_fasta) if as_reads else parse_patterns
        )
        try:
            found = drain(open_reads(save(data)) if as_reads else open_patterns(save(data), [], "dna"))
        except MoverbError as error:
            assert faults and "\n" not in str(error), data
            outcomes.add("refused")
        else:
            assert found == parse(data), data
            outcomes.add("survived" if faults else "clean")
    assert outcomes == {"clean", "survived", "refused"}
