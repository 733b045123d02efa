"""Copying SAM tags from FASTQ comments."""

import random
import re
from itertools import pairwise

import numpy as np
import pytest

from moverb_cli.readers.read_batch import NO_GROUP, READ, ReadBatch
from moverb_cli.writers.alignments.tags import ExtraTags

INTEGER = rb"[-+]?[0-9]+"
FLOAT = rb"[-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?"
TAG = re.compile(
    rb"[A-Za-z][A-Za-z0-9]:(A:[!-~]|i:%b|f:%b|Z:[ -~]*|H:([0-9A-F]{2})*|B:[cCsSiI](,%b)*|B:f(,%b)*)"
    % (INTEGER, FLOAT, INTEGER, FLOAT)
)
COPYING = ExtraTags(None, [], True)
ELEMENTS = dict(zip(b"cCsSiI", map(np.iinfo, ["i1", "u1", "i2", "u2", "i4", "u4"]), strict=True))


def tags_of(extra_tags, comment, groups):
    """Of a read in each of `groups`. The comment lies between digits, which are no part of it."""
    records = np.zeros(len(groups), READ)
    records["comment"], records["comment_length"], records["group"] = 1, len(comment), groups
    text, bounds, _ = extra_tags.of(
        ReadBatch(np.frombuffer(bytearray(b"9" + comment + b"9"), np.uint8), records)
    )
    return [text[start:end].tobytes() for start, end in pairwise(bounds)]


def copied(comment):
    return tags_of(COPYING, comment, [NO_GROUP])[0]


def is_tag(field):
    if not TAG.fullmatch(field):
        return False
    kind, value = field[3:4], field[5:]
    if kind == b"i":
        return -(2**31) <= int(value) < 2**32
    if kind == b"f" or (kind == b"B" and value.startswith(b"f")):
        return all(abs(float(number)) < 3.4028235e38 for number in re.findall(FLOAT, value))
    if kind == b"B":
        limits = ELEMENTS[value[0]]
        return all(limits.min <= int(number) <= limits.max for number in value.split(b",")[1:])
    return True


@pytest.mark.parametrize(
    ("comment", "expected"),
    [
        (b"", b""),
        (b"1:N:0:ACGT", b""),
        (b"BC:Z:ACGT", b"\tBC:Z:ACGT"),
        (b"length=9\tCO:Z:a b\t\tXa:i:-3", b"\tCO:Z:a b\tXa:i:-3"),
        (b"BC:Z:AC  RX:Z:GT", b"\tBC:Z:AC\tRX:Z:GT"),
        (b"CO:Z:see XA:i:1 too", b"\tCO:Z:see XA:i:1 too"),
        (b"CO:Z:see XA:i:1\tXB:A:x", b"\tCO:Z:see XA:i:1\tXB:A:x"),
        (b"ZA:i:x\tZA:i:1\tZA:Z:again", b"\tZA:i:1"),
        (b"NM:i:1\tMD:Z:4\tX0:i:1\tNH:i:1\tMC:Z:4M\tMQ:i:1\tRG:Z:g", b""),
        (b"CG:B:I,64 SA:Z:x AS:i:1 HI:i:1 PG:Z:bwa XS:i:0 XA:Z:x OA:Z:x RX:Z:AC", b"\tRX:Z:AC"),
        (b"XM:Z:ACGT XT:i:5 ts:i:10 XG:i:0 tp:A:P BQ:Z:@@", b"\tXM:Z:ACGT\tXT:i:5\tts:i:10"),
        (b"CO:Z:caf\xe9", b""),
    ],
)
def test_comments(comment, expected):
    assert copied(comment) == expected


def test_a_given_read_group_replaces_every_other():
    comment, groups = b"RG:Z:g\tBC:Z:A", [2, NO_GROUP, 1]
    assert tags_of(ExtraTags(None, [b"a", b"bb"], False), comment, groups) == [b"\tRG:Z:bb", b"", b"\tRG:Z:a"]
    assert tags_of(ExtraTags(b"x", [b"a", b"bb"], True), comment, groups) == [b"\tRG:Z:x\tBC:Z:A"] * 3


def test_values_are_checked_as_the_specification_says():
    rng = random.Random(1)
    edges = [
        sign * 2**bits + step for bits in (7, 8, 15, 16, 31, 32, 64) for sign in (1, -1) for step in (0, -1)
    ]
    pieces = [*(b"%d" % edge for edge in edges), *b"- + . e E , 0 1 00 38 39 AF af x ~ \x7f :".split() * 3]
    valid = 0
    for _ in range(20_000):
        name = rng.choice([b"ZA:"] * 9 + [b"x9:", b"1X:", b"X[:", b"X:", b"XA;"])
        kind = rng.choice(b"A: i: f: Z: H: B: B:c B:c, B:C, B:s, B:S, B:i, B:I, B:f, B:Z, c: f".split())
        field = name + kind + b"".join(rng.choices(pieces, k=rng.choice([0, 1, 1, 2, 3, 4])))
        assert copied(field) == (b"\t" + field if is_tag(field) else b""), field
        valid += is_tag(field)
    assert 2000 < valid < 18_000
