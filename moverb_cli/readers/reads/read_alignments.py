"""Reads from SAM, BAM and CRAM, as they were before they were aligned."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.readers.letters import reverse_complement
from moverb_cli.readers.read_batch import (
    HARD_CLIPPED_RECORD,
    MAPPED_RECORD,
    NO_GROUP,
    READ,
    UNALIGNED_FILE,
    UNMAPPED_RECORD,
    ReadBatch,
)
from moverb_cli.readers.reads.batches import Say, batch_of, once
from moverb_cli.readers.reads.read_blocks import odd_name_warning
from moverb_cli.streams.display import quoted
from moverb_cli.streams.htslib import AlignmentStream

BLOCK_SIZE = 1 << 20  # bytes of SAM, roughly: a choice that keeps the Python objects of a block few
ORPHANS_REMEMBERED = 100_000  # reads whose mate is not beside them; a choice that bounds the memory
_PAIRED, _UNMAPPED, _REVERSE, _LAST, _SECONDARY, _SUPPLEMENTARY = 0x1, 0x4, 0x10, 0x80, 0x100, 0x800
_GROUP_ID, _GROUP_TAG = re.compile(rb"\tID:([^\t]+)"), re.compile(rb"(?:^|\t)RG:Z:([^\t]*)")
_SAM_NAME = re.compile(rb"[!-?A-~]+")


class _Read(NamedTuple):
    name: bytes
    tags: bytes
    sequence: bytes
    quality: bytes
    flags: int
    tag_source: int
    absent: bool = False


def read_groups_in(header: Iterable[bytes]) -> dict[bytes, bytes]:
    """The @RG lines, by their IDs."""
    lines = (line for line in header if line.startswith(b"@RG\t"))
    return {found[1]: line for line in lines if (found := _GROUP_ID.search(line))}


class AlignmentReads:
    """The reads of one file."""

    def __init__(self, stream: AlignmentStream, warn: Say, longest: int) -> None:
        self.label, self._header, self._longest = stream.label, stream.header, longest
        self.close = stream.close
        self.groups = read_groups_in(stream.header)
        self._warn_of_group, self._warn_of_name = once(warn), once(warn)
        reads = self._primaries(stream.records())
        first = _next_block(reads, 1)
        self.starts_with_pairs = any(read.flags & _PAIRED for read in first)
        self._reads = chain(first, reads)

    def blocks(self, mates: int, group_ids: Iterable[bytes]) -> Iterator[ReadBatch]:
        """`group_ids` are those of all the input, in order."""
        numbers = {group: number for number, group in enumerate(group_ids, 1)}
        reads = self._pairs() if mates == 2 else self._singles()
        with closing(self):
            while block := _next_block(reads, mates):
                yield self._batch(block, numbers)

    def _primaries(self, lines: Iterator[bytes]) -> Iterator[_Read]:
        has_sequences = any(line.startswith(b"@SQ\t") for line in self._header)
        of_unmapped = UNMAPPED_RECORD if has_sequences else UNALIGNED_FILE
        for line in lines:
            name, flag, _, _, _, cigar, _, _, _, sequence, quality, *tags = line.split(b"\t", 11)
            if (flags := int(flag)) & (_SECONDARY | _SUPPLEMENTARY):
                continue
            if sequence == b"*":
                sequence = quality = b""
            elif quality == b"*":
                quality = b""
            if flags & _REVERSE:
                sequence, quality = reverse_complement(sequence), quality[::-1]
            source = of_unmapped if flags & _UNMAPPED else MAPPED_RECORD
            # MN tells that the tool which clipped the read has also mended its MM.
            if b"H" in cigar and b"\tMN:i:%d\t" % len(sequence) not in line + b"\t":
                source = HARD_CLIPPED_RECORD
            yield _Read(name, tags[0] if tags else b"", sequence, quality, flags, source)

    def _singles(self) -> Iterator[_Read]:
        for read in self._reads:
            if read.flags & _PAIRED:
                raise MoverbError(
                    f"{self.label}: {quoted(read.name)} has a mate, but the input began with single reads; "
                    "give --interleaved to take both kinds"
                )
            yield read

    def _pairs(self) -> Iterator[_Read]:
        """Mates are neighbours, in either order."""
        is_sorted = any(line.startswith(b"@HD") and b"\tSO:coordinate" in line for line in self._header)
        orphans: set[tuple[bytes, int]] = set()
        waiting = None
        for read in self._reads:
            if read.flags & _PAIRED:
                if is_sorted:
                    raise self._apart("the pairs are sorted by position")
                if waiting and waiting.name == read.name and (waiting.flags ^ read.flags) & _LAST:
                    yield from (waiting, read) if read.flags & _LAST else (read, waiting)
                    waiting = None
                    continue
                if (read.name, ~read.flags & _LAST) in orphans:
                    raise self._apart(f"the mates of {quoted(read.name)} are not side by side")
            if waiting:
                if len(orphans) == ORPHANS_REMEMBERED:
                    orphans.clear()
                orphans.add((waiting.name, waiting.flags & _LAST))
                yield from _alone(waiting)
            waiting = read if read.flags & _PAIRED else None
            if not waiting:
                yield from _alone(read)
        if waiting:
            yield from _alone(waiting)

    def _apart(self, cause: str) -> MoverbError:
        path = "-" if self.label == "standard input" else self.label
        return MoverbError(
            f"{self.label}: {cause}; pipe them from `samtools collate -Ou {path}`, and give - as READS"
        )

    def _batch(self, reads: list[_Read], group_numbers: dict[bytes, int]) -> ReadBatch:
        names, tags, sequences, qualities, flags, sources, absent = zip(*reads, strict=True)
        batch = batch_of(names, sequences, qualities, tags)
        batch.records["flag"], batch.records["tag_source"], batch.records["absent"] = flags, sources, absent
        batch.records["group"] = [self._group_of(read, group_numbers) for read in reads]
        self._check(names, sequences)
        return batch

    def _group_of(self, read: _Read, numbers: dict[bytes, int]) -> int:
        if not (tag := _GROUP_TAG.search(read.tags)):
            return NO_GROUP
        if tag[1] not in numbers:
            self._warn_of_group(
                f"{self.label}: the read group {quoted(tag[1])} is left out, for lack of an @RG line"
            )
        return numbers.get(tag[1], NO_GROUP)

    def _check(self, names: tuple[bytes, ...], sequences: tuple[bytes, ...]) -> None:
        """htslib has seen to the rest."""
        for name, sequence in zip(names, sequences, strict=True):
            cause = None
            if b"=" in sequence:
                cause = "has '=' for the reference's letters; write the file again without `calmd -e`"
            elif len(sequence) > self._longest:
                cause = f"is longer than the limit of {self._longest:,} letters; split it, or give --long"
            elif name.startswith(b"@") or not name:
                cause = "is not a name that SAM allows; rename the read"
            elif not _SAM_NAME.fullmatch(name):
                self._warn_of_name(odd_name_warning(self.label, name))
            if cause:
                raise MoverbError(f"{self.label}: {quoted(name)} {cause}")


def _alone(read: _Read) -> tuple[_Read, _Read]:
    return read, _Read(read.name, b"", b"", b"", 0, UNALIGNED_FILE, absent=True)


def _next_block(reads: Iterator[_Read], mates: int) -> list[_Read]:
    block, size = [], 0
    while size < BLOCK_SIZE and (read := next(reads, None)):
        block += [read, *islice(reads, mates - 1)]
        size += len(read.name) + len(read.tags) + 2 * len(read.sequence) + READ.itemsize
    return block
