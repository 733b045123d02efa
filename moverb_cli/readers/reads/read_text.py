"""Reads from FASTQ or FASTA text: what their first records tell, and the blocks that follow from that."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from moverb_cli.errors import MoverbError
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.batches import Cut, Say, once
from moverb_cli.readers.reads.buffered_files import BufferedFile
from moverb_cli.readers.reads.qualities import ALL_CONVERTED, convert_phred_64, guess_phred_64
from moverb_cli.readers.reads.read_blocks import BlockParser, first_reads, quoted_name
from moverb_cli.readers.reads.read_parser import ParseOptions

_NAMES_SEEN = 200  # a choice: enough of the first reads to tell how a file names them
_SLASH_ENDING, _ANY_ENDING = re.compile(rb"/[1-4]$"), re.compile(rb"[/._][1-4]$")


class Pool:
    """It warns once of pooled files that start with the same names but other letters, as mates do."""

    def __init__(self, warn: Say) -> None:
        self._warn = once(warn)
        self._seen: dict[bytes, tuple[str, int]] = {}  # each name's file, and the hash of its letters

    def add(self, label: str, names: list[bytes], sequences: list[bytes]) -> None:
        own = {
            _ANY_ENDING.sub(b"", name): (label, hash(letters))
            for name, letters in zip(names, sequences, strict=True)
        }
        others = [seen[0] for name in own if (seen := self._seen.get(name)) and seen[1] != own[name][1]]
        if 2 * len(others) > len(own):
            self._warn(
                f"{others[0]} and {label} look like mates, but are pooled as single reads; "
                "give them as two arguments, READS and MATES, or as a sheet's fastq_1 and fastq_2"
            )
        self._seen |= own


def text_blocks(
    files: Sequence[BufferedFile],
    mates: int,
    phred: int | None,
    longest: int,
    warn: Say,
    note: Say,
    pool: Pool | None = None,
) -> Iterator[ReadBatch | Cut]:
    """`files` is one file, or two of mates. Without `phred`, the qualities tell their offset."""
    labels, samples = [file.label for file in files], [first_reads(file) for file in files]
    is_64 = [phred == 64] * len(files) if phred else guess_phred_64(labels, samples, warn, note)
    names, sequences = _fields(samples[0], "name", "name_length"), _fields(samples[0], "sequence", "length")
    is_numbered = len(files) == 1 and _are_numbered(names)
    if mates == 1 and _look_interleaved(names, sequences, is_numbered):
        warn(f"{labels[0]}: the reads look like pairs, but are taken singly; give --interleaved to pair them")
    if pool and mates == 1:
        pool.add(labels[0], names, sequences)

    def convert_qualities(block: ReadBatch) -> None:
        for mate, label in enumerate(labels):
            if is_64[mate] and (index := convert_phred_64(block, mate, len(files))) != ALL_CONVERTED:
                raise MoverbError(
                    f"{label}: {quoted_name(block.text, block.records[index])} has a quality too low for "
                    "Phred+64; give --phred 33, or split a file that mixes both encodings"
                )

    options = ParseOptions(mates, for_sam=True, is_numbered=is_numbered, longest=longest)
    return BlockParser(files, options, "dna", warn, convert_qualities).blocks()


def _fields(reads: ReadBatch, start: str, length: str) -> list[bytes]:
    spans = reads.records[[start, length]][:_NAMES_SEEN].tolist()
    return [reads.text[begin : begin + size].tobytes() for begin, size in spans]


def _are_numbered(names: list[bytes]) -> bool:
    """Whether endings like .1 and .2 number the reads, as in SRR1.1, SRR1.2, SRR1.3 and so on."""
    endings = {ending[0] for name in names if (ending := re.search(rb"(?<=[._])[0-9]+$", name))}
    return len(endings) > 2


def _look_interleaved(names: list[bytes], sequences: list[bytes], is_numbered: bool) -> bool:
    """Whether most reads stand beside just one other of their name, which is no copy of them."""
    ending = _SLASH_ENDING if is_numbered else _ANY_ENDING
    reads = zip((ending.sub(b"", name) for name in names), sequences, strict=True)
    namesakes = (list(group) for _, group in groupby(reads, lambda read: read[0]))
    pairs = sum(len(group) == 2 and group[0] != group[1] for group in namesakes)
    return 2 * pairs > len(names) / 2
