"""The header of SAM and BAM output."""

import os
import re
import shlex
from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from moverb_cli import __version__
from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import quoted, shown

MAX_SAM_SEQUENCE_LENGTH = 2**31 - 1
_FIELD = re.compile(rb"[A-Za-z][A-Za-z0-9]:[^\0-\x1f\x7f]+")


class ReadGroup(NamedTuple):
    line: bytes  # with real tabs, and no line feed
    id: bytes


def parse_read_group(text: str) -> ReadGroup:
    r"""An @RG line whose fields are separated by tabs, or by the two characters \t."""
    line = os.fsencode(text).replace(b"\\t", b"\t")
    record_type, *fields = line.split(b"\t")
    if record_type != b"@RG":
        raise _malformed("it does not start with @RG and a tab")
    if line.decode(errors="ignore").encode() != line:
        raise _malformed("it is not UTF-8")
    values = {}
    for field in fields:
        if not _FIELD.fullmatch(field):
            raise _malformed(f"{quoted(field)} is not a two-letter tag, a colon and a printable value")
        if field[:2] in values:
            raise _malformed(f"it has {field[:2].decode()} twice")
        values[field[:2]] = field[3:]
    if b"ID" not in values:
        raise _malformed("it has no ID")
    if not values[b"ID"].isascii():
        raise _malformed("SAM records can only hold an ID in ASCII")
    return ReadGroup(line, values[b"ID"])


def _malformed(cause: str) -> MoverbError:
    return MoverbError(f"-R: the read group is malformed: {cause}; write it like '@RG\\tID:x\\tSM:y'")


def sam_header(
    names: Sequence[bytes],
    lengths: Iterable[int],
    group_lines: Iterable[bytes],
    argv: Sequence[str],
    digests: Sequence[bytes] = (),
    circular: Container[int] = (),  # by their numbers among `names`
) -> bytes:
    """`argv` is the whole command line, with the program's name. `digests` are for M5."""
    lines = [b"@HD\tVN:1.6\tGO:query\n"]  # a read's records are neighbours; no SO means unsorted
    for number, (name, length) in enumerate(zip(names, map(int, lengths), strict=True)):
        if length > MAX_SAM_SEQUENCE_LENGTH:
            raise MoverbError(
                f"the reference sequence {quoted(name)} has {length:,} bases, and SAM allows "
                f"{MAX_SAM_SEQUENCE_LENGTH:,}; split it and build again, or use `moverb locate`"
            )
        tags = (b"\tM5:" + digests[number] if digests else b"") + b"\tTP:circular" * (number in circular)
        lines.append(b"@SQ\tSN:%b\tLN:%d%b\n" % (name, length, tags))
    lines += [line + b"\n" for line in group_lines]
    command = f"\tCL:{shown(shlex.join(argv))}" if argv else ""
    lines.append(f"@PG\tID:moverb\tPN:moverb\tVN:{__version__}{command}\n".encode())
    return b"".join(lines)
