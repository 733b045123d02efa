"""The BAM encoder, byte for byte against htslib."""

import gzip
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pysam
import pytest

from moverb_cli.errors import MoverbError
from moverb_cli.writers.bam import BAM_END, BamEncoder
from moverb_cli.writers.sam_header import parse_read_group, sam_header

NAMES = [b"chr1", b"chr10", b"c", b"=x", b"*y", b"caf\xc3\xa9\xc2\x85", b"n" * 300]
LENGTHS = [2**31 - 1] * len(NAMES)
HEADER = sam_header(NAMES, LENGTHS, parse_read_group("@RG\\tID:x"), ["moverb"])
EDGES = [0, 127, 128, 255, 256, 65535, 65536, 2**32 - 1, -1, -128, -129, -32768, -32769, -(2**31)]


def encode(encoder, lines):
    return encoder.encode(np.frombuffer(b"".join(lines), np.uint8))


def assert_same_as_htslib(folder, batches):
    encoder = BamEncoder(HEADER, NAMES, LENGTHS)
    with ThreadPoolExecutor(2) as pool:
        pieces = list(pool.map(lambda lines: encode(encoder, lines), batches))
    (folder / "ours.bam").write_bytes(encoder.header() + b"".join(pieces) + BAM_END)
    (folder / "lines.sam").write_bytes(HEADER + b"".join(map(b"".join, batches)))
    with (
        pysam.AlignmentFile(folder / "lines.sam") as sam,
        pysam.AlignmentFile(folder / "theirs.bam", "wb0", template=sam) as bam,
    ):
        for record in sam:
            bam.write(record)
    ours, theirs = (gzip.decompress((folder / name).read_bytes()) for name in ("ours.bam", "theirs.bam"))
    assert ours == theirs
    with pysam.AlignmentFile(folder / "ours.bam") as bam:  # unlike gzip, this checks the block sizes
        assert sum(1 for _ in bam) == sum(map(len, batches))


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


def random_line(rng, length):
    sequence = bytes(rng.choices(b"ACGTNRYKMSWBDHVXZ", k=length)) or b"*"
    quality = rng.choice([b"*", bytes(rng.choices(range(33, 127), k=length)) or b"*"])
    position = max(1, (rng.randrange(1, 8) << rng.choice([0, 14, 17, 20, 23, 26, 28])) - rng.randrange(40))
    if not length or rng.random() < 0.2:
        place = rng.choice([b"*\t0", b"chr1\t%d" % position])
        fields = b"77\t%b\t0\t*\t*\t0\t0" % place
    else:
        cigar = rng.choice([b"%dM" % length, b"%dI" % length, b"1X20D%d=" % (length - 1)])
        mate = rng.choice([b"*\t0\t0", b"=\t5\t-300", rng.choice(NAMES) + b"\t2147483647\t0"])
        fields = b"355\t%b\t%d\t%d\t%b\t%b" % (rng.choice(NAMES), position, rng.randrange(256), cigar, mate)
        if rng.random() < 0.2:
            sequence = quality = b"*"
    tags = [b"X%d:%b" % (number, random_tag(rng)) for number in range(rng.randrange(5))]
    return b"\t".join([b"r" * rng.choice([1, 31, 32, 254]), fields, sequence, quality, *tags]) + b"\n"


def test_random_records(tmp_path):
    rng = random.Random(1)
    batches = [[random_line(rng, rng.randrange(70)) for _ in range(size)] for size in (1, 0, 2000, 7, 2000)]
    assert_same_as_htslib(tmp_path, batches)


def test_long_and_incompressible_records(tmp_path):
    rng = random.Random(2)
    bare = b"r\t4\t*\t0\t0\t*\t*\t0\t0\t*\t*"
    noise = bare + b"\tXB:B:C" + b"".join(b",%d" % byte for byte in rng.randbytes(200_000)) + b"\n"
    swelling = bare + b"\tXB:B:i" + b",1" * 50_000 + b"\n"
    assert_same_as_htslib(tmp_path, [[random_line(rng, 300_001)], [noise], [swelling], [bare + b"\n"] * 999])


def test_a_million_sequences():
    names = [b"%d" % number for number in range(1_000_000)]
    lines = [b"r\t0\t%b\t1\t0\t1M\t*\t0\t0\t*\t*\n" % name for name in names[::7]]
    records = gzip.decompress(encode(BamEncoder(b"", names, [1] * len(names)), lines))
    references = np.frombuffer(records, [("size", "<u4"), ("reference", "<i4"), ("rest", "V34")])["reference"]
    assert references.tolist() == list(range(0, len(names), 7))


def test_a_header_that_disagrees_with_the_names():
    with pytest.raises(MoverbError, match="valid BAM header"):
        BamEncoder(HEADER, NAMES[:1], LENGTHS[:1]).header()
