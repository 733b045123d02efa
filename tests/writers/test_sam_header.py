"""The SAM header and read groups."""

import numpy as np
import pysam
import pytest

from moverb_cli import __version__
from moverb_cli.errors import MoverbError
from moverb_cli.writers.alignments.sam_header import parse_read_group, sam_header


@pytest.mark.parametrize("tab", ["\t", "\\t"])
def test_read_group(tab):
    assert parse_read_group(f"@RG{tab}SM:a b{tab}ID:x:1") == (b"@RG\tSM:a b\tID:x:1", b"x:1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "does not start with @RG"),
        ("ID:x", "does not start with @RG"),
        ("@RG ID:x", "does not start with @RG"),
        ("@RG\\tSM:y", "no ID"),
        ("@RG\\tID:", "'ID:' is not"),
        ("@RG\\tID:x\\t", "'' is not"),
        ("@RG\\tID:x\\tsample", "'sample' is not"),
        ("@RG\\tID:x\n@CO", r"'ID:x\\n@CO' is not"),
        ("@RG\\tID:x\\tID:y", "ID twice"),
        ("@RG\\tID:é", "ASCII"),
        ("@RG\\tID:x\\tDS:\udce9", "not UTF-8"),
    ],
    ids=range(11),
)
def test_malformed_read_groups(text, message):
    with pytest.raises(MoverbError, match=message):
        parse_read_group(text)


def test_arguments_cannot_break_the_header():
    group = parse_read_group("@RG\\tID:x\\tDS:é")
    header = sam_header(
        [b"a", b"b"], np.array([1, 2**31 - 1]), [group.line], ["moverb", "a\tb\n", "é \udce9"]
    )
    assert header.decode().split("\n") == [
        "@HD\tVN:1.6\tGO:query",
        "@SQ\tSN:a\tLN:1",
        "@SQ\tSN:b\tLN:2147483647",
        "@RG\tID:x\tDS:é",
        f"@PG\tID:moverb\tPN:moverb\tVN:{__version__}\tCL:moverb 'a\\tb\\n' 'é \\xe9'",
        "",
    ]
    assert list(pysam.AlignmentHeader.from_text(header.decode()).to_dict()) == ["HD", "SQ", "RG", "PG"]


def test_a_sequence_too_long_for_sam():
    with pytest.raises(MoverbError, match="'big' has 2,147,483,648 bases"):
        sam_header([b"a", b"big"], [1, 2**31], [], ["moverb"])
