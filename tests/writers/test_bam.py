"""BAM output, byte for byte against htslib's encoding of our SAM."""

import gzip
import random

import pysam
import pytest
from brute_force import reverse_complement
from cli import build, output_of
from generators import letters, mutate

from moverb_cli.errors import MoverbError
from moverb_cli.writers.alignments.bam import bam_header

EDGES = [0, 127, 128, 255, 256, 65535, 65536, 2**32 - 1, -1, -128, -129, -32768, -32769, -(2**31)]


def assert_same_as_htslib(folder, sequences, fastq, *options):
    (folder / "reads").write_bytes(fastq)
    command = ["align", build(folder, sequences), folder / "reads", "-C", *options]
    output_of(folder, *command, name="ours.bam")
    output_of(folder, *command, name="lines.sam")
    with (
        pysam.AlignmentFile(folder / "lines.sam") as sam,
        pysam.AlignmentFile(folder / "theirs.bam", "wb0", template=sam) as bam,
    ):
        count = sum(bam.write(record) > 0 for record in sam)
    ours, theirs = (gzip.decompress((folder / name).read_bytes()) for name in ("ours.bam", "theirs.bam"))
    assert ours == theirs
    with pysam.AlignmentFile(folder / "ours.bam") as bam:  # unlike gzip, this checks the block sizes
        assert sum(1 for _ in bam) == count > 0


def random_tag(rng):
    number = rng.choice(
        [b"%.*g" % (rng.randint(1, 25), rng.gauss(0, 1) * 10 ** rng.randint(-44, 37)), b"+.5E1"]
    )
    return rng.choice(
        [
            *(b"A:~", b"Z:", b"Z:a b" * rng.randint(1, 20), b"H:", b"H:1AE3", b"i:+7"),
            *(b"i:%d" % rng.choice(EDGES), b"f:" + number, b"B:f,-0,0e999," + number, b"B:C"),
            *(
                b"B:c,-128,127",
                b"B:C,255",
                b"B:s,-32768,1",
                b"B:S,65535",
                b"B:i,-2147483648",
                b"B:I,4294967295",
            ),
        ]
    )


def random_read(rng, genome, name, start, mark):
    """Some starts lie at the edges of BAI bins."""
    length = rng.choice([0, 1, 31, 32, 69])
    read = mutate(rng, genome[start : start + length], 2 * (length > 1), alphabet="ACGTNRYKMSWBDHVXZ")
    read = (reverse_complement(read) if rng.random() < 0.5 else read).encode()
    tags = b"".join(b"\tY%d:%b" % (number, random_tag(rng)) for number in range(rng.randrange(5)))
    qualities = b"+\n%b\n" % bytes(rng.choices(range(43, 127), k=len(read))) if mark == b"@" else b""
    return b"%b%b%b\n%b\n%b" % (mark, name, tags, read, qualities)


@pytest.mark.parametrize("mark", [b"@", b">"])
@pytest.mark.parametrize("options", ["", "--interleaved --report all --eqx", "--strata 1 -R @RG\\tID:x"])
def test_random_records(tmp_path, seed, mark, options):
    rng = random.Random(f"{seed} {mark} {options}")
    genome = letters(rng, 140_000)
    sequences = {"chr1": genome, "n" * 300: genome[16_000:17_000], "=x": mutate(rng, genome[:20_000], 200)}
    reads = []
    for number in range(300):
        name, start = b"%d" % number + b"r" * rng.choice([0, 30, 250]), rng.choice([1, 2, 8]) << 14
        reads += [random_read(rng, genome, name, start - rng.randrange(90), mark) for _ in range(2)]
    assert_same_as_htslib(tmp_path, sequences, b"".join(reads), "-k", 2, *options.split())


def test_long_and_incompressible_records(tmp_path):
    rng = random.Random(2)
    genome = letters(rng, 300_001)
    noise = b"XB:B:C" + b"".join(b",%d" % byte for byte in rng.randbytes(200_000))
    reads = [(b"", genome.encode()), (noise, b"A"), (b"XB:B:i" + b",1" * 50_000, b"A")]
    assert_same_as_htslib(tmp_path, {"g": genome}, b"".join(b">r %b\n%b\n" % read for read in reads))


def test_a_header_that_disagrees_with_the_names():
    with pytest.raises(MoverbError, match="valid BAM header"):
        bam_header(b"@SQ\tSN:a\tLN:1\n@SQ\tSN:b\tLN:1\n", [b"a"], [1])
