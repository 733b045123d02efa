"""The reads of a run: one file or two of mates, or lists of them, in any format."""

import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import chain, islice
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.readers.letters import FASTQ_MARK, describe_byte
from moverb_cli.readers.limits import MAX_READ_LENGTH
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.batches import Cut, Reader, Say
from moverb_cli.readers.reads.buffered_files import BufferedFile, PlainFile
from moverb_cli.readers.reads.read_alignments import AlignmentReads, read_groups_in
from moverb_cli.readers.reads.read_text import Pool, text_blocks
from moverb_cli.streams.ahead import read_ahead
from moverb_cli.streams.compression import find_codec
from moverb_cli.streams.display import input_label, quoted
from moverb_cli.streams.htslib import AlignmentStream, alignment_format
from moverb_cli.streams.source import Source, as_text, check_readable, decoded, open_sources, sniffed


class ReadSettings(NamedTuple):
    interleaved: bool = False
    phred: int | None = None  # the offset of FASTQ qualities; None tells it from the first reads
    inflates_ahead: bool = False  # whether each compressed file gets a thread
    longest: int = MAX_READ_LENGTH  # a longer read is refused


class ReadInput(NamedTuple):
    reader: Reader
    mates: int  # 2 if the reads come in pairs; then a single read has an absent mate
    groups: dict[bytes, bytes]  # the input's @RG lines by their IDs, in the order of a read's `group`
    has_fastq: bool


@contextmanager
def open_reads(
    parts: Sequence[Sequence[str]], settings: ReadSettings, warn: Say, note: Say
) -> Iterator[ReadInput]:
    """Each part is one path, or two of mates. They are read in turn, and a pipe is opened only then."""
    repeated = _first_repeat([(path, check_readable(path)) for path in chain(*parts)])
    with ExitStack() as stack:
        first = _open_part(parts[0], settings, stack, warn)
        if isinstance(first, AlignmentReads):
            mates = 2 if settings.interleaved or first.starts_with_pairs else 1
            groups, has_fastq = _all_groups(first, [paths[0] for paths in parts[1:]], warn), False
        else:
            mates = 2 if settings.interleaved else len(first)
            groups, has_fastq = {}, len(parts) > 1 or any(file.mark == FASTQ_MARK for file in first)

        def all_blocks() -> Iterator[ReadBatch | Cut]:
            pool = Pool(warn)
            for number, paths in enumerate(parts):
                part = _open_part(paths, settings, stack, warn) if number else first
                if isinstance(part, AlignmentReads) != isinstance(first, AlignmentReads):
                    label = part.label if isinstance(part, AlignmentReads) else part[0].label
                    raise MoverbError(
                        f"{label}: a list cannot mix FASTQ or FASTA with SAM, BAM or CRAM; split it"
                    )
                if isinstance(part, AlignmentReads):
                    yield from part.blocks(mates, groups)
                else:
                    yield from text_blocks(part, mates, settings.phred, settings.longest, warn, note, pool)
                stack.close()

        blocks = all_blocks()
        start = list(islice(blocks, 1))  # a file that is wrong from its start is refused before any output
        if start and repeated:
            warn(f"{input_label(repeated)}: the same file is given twice, so its reads count twice")
        yield ReadInput(Reader(chain(start, blocks), mates), mates, groups, has_fastq)


def _first_repeat(files: Sequence[tuple[str, os.stat_result]]) -> str | None:
    seen: set[tuple[int, int]] = set()
    for path, status in files:
        if (status.st_dev, status.st_ino) in seen:
            return path
        if stat.S_ISREG(status.st_mode) and status.st_size and status.st_ino:
            seen.add((status.st_dev, status.st_ino))
    return None


def _open_part(
    paths: Sequence[str], settings: ReadSettings, stack: ExitStack, warn: Say
) -> list[BufferedFile] | AlignmentReads:
    files: list[BufferedFile] = []
    for path, raw in zip(paths, stack.enter_context(open_sources(paths)), strict=True):
        raw_start, raw = sniffed(raw)
        start, source = decoded(raw)
        if kind := alignment_format(start):
            if len(paths) == 2:
                raise MoverbError(f"{source.label}: {kind} holds both mates; give it alone, as READS")
            return AlignmentReads(AlignmentStream(source, start), warn, settings.longest)
        first_character, text = as_text(source, "FASTQ or FASTA")
        if first_character not in (b"@", b">", b";", b""):
            raise MoverbError(
                f"{source.label}: starts with {describe_byte(first_character[0])}, but FASTQ starts with '@' "
                "and FASTA with '>'; check the file and the order of the arguments"
            )
        if settings.inflates_ahead and find_codec(raw_start):
            text = Source(text.label, stack.enter_context(read_ahead(text.chunks)))
        if raw_start.startswith(b"@") and b"\0" not in raw_start and _is_file(path):
            files.append(PlainFile(first_character, text.label, stack.enter_context(open(path, "rb", 0))))  # noqa: SIM115
        else:
            files.append(BufferedFile(first_character, text))
    return files


def _is_file(path: str) -> bool:
    """Whether it can be opened once more."""
    return path != "-" and stat.S_ISREG(os.stat(path).st_mode)


def _all_groups(first: AlignmentReads, later_paths: Sequence[str], warn: Say) -> dict[bytes, bytes]:
    """The output's header needs them before the later files' turn comes."""
    groups = dict(first.groups)
    for path in filter(_is_file, later_paths):
        with open_sources([path]) as (raw,):
            start, source = decoded(raw)
            if not alignment_format(start):
                continue
            with closing(AlignmentStream(source, start)) as stream:
                for name, line in read_groups_in(stream.header).items():
                    if groups.setdefault(name, line) != line:
                        warn(f"{source.label}: its @RG line for {quoted(name)} gives way to an earlier one")
    return groups
