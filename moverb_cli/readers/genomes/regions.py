"""Regions in samtools' notation: NAME, NAME:START or NAME:START-END, from 1 and inclusive."""

import re
from collections.abc import Container
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import quoted

_NUMBER = rb"(\d[\d,]{0,30})?"
_SPAN = re.compile(_NUMBER + rb"(?:-" + _NUMBER + rb")?")
_BRACED = re.compile(rb"\{(.*)\}(?::([^{}]*))?", re.DOTALL)


class Region(NamedTuple):
    name: bytes
    begin: int  # from 0
    end: int | None  # exclusive; None for the end of the sequence


def unknown_sequence(region: bytes) -> MoverbError:
    return MoverbError(
        f"the region {quoted(region)} names no sequence of the index; `moverb info --sequences` lists them, "
        "and a name from lifted records or a VCF needs --reference"
    )


def parse_region(text: bytes, names: Container[bytes]) -> Region:
    """A name may itself contain colons. Where that is ambiguous, it must be written in braces."""
    name, _, span = text.rpartition(b":")
    if text in names:
        if name in names and _SPAN.fullmatch(span):
            raise MoverbError(
                f"the region {quoted(text)} is both a name and a part of {quoted(name)}; "
                "put the name in braces, as in {NAME} or {NAME}:START-END"
            )
        return Region(text, 0, None)
    if name not in names and (braced := _BRACED.fullmatch(text)):
        name, span = braced[1], braced[2] or b""
    if name not in names:
        raise unknown_sequence(text)
    if numbers := _SPAN.fullmatch(span):
        start, end = (int(digits.replace(b",", b"")) if digits else None for digits in numbers.groups())
        begin = 0 if start is None else start - 1
        if begin >= 0 and (end is None or begin < end):
            return Region(name, begin, end)
    raise MoverbError(f"the region {quoted(text)} is malformed; write NAME:START-END, with 1 <= START <= END")
