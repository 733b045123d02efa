"""Telling Phred+64 qualities, which Illumina wrote until 2011, from Phred+33, and converting them."""

from collections.abc import Sequence

from moverb_cli.jit import kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.readers.read_batch import NO_QUALITY, ReadBatch
from moverb_cli.readers.reads.batches import Say

ALL_CONVERTED = -1
_ZERO_33, _ZERO_64 = 33, 64
_LOWEST_64 = _ZERO_64 - 5  # Solexa's scale went below zero
_HIGHEST_64 = _ZERO_64 + 42  # Illumina's qualities end at about 41
_GOOD_64 = _ZERO_64 + 30  # every real run has such a base; as Phred+33 it would be 61
_HIGHEST_USUAL_33 = _ZERO_33 + 42


def guess_phred_64(
    labels: Sequence[str], first_reads: Sequence[ReadBatch], warn: Say, note: Say
) -> list[bool]:
    """Whether each file, of one or of two mates, has Phred+64."""
    ranges = [_quality_range(reads) for reads in first_reads]
    fitting = [_ZERO_64 <= low <= high <= _HIGHEST_64 for low, high in ranges]
    is_any_64 = any(fits and high >= _GOOD_64 for fits, (_, high) in zip(fitting, ranges, strict=True))
    guesses = [is_any_64 and fits for fits in fitting]
    if converted := [label for label, guess in zip(labels, guesses, strict=True) if guess]:
        note(f"{' and '.join(converted)}: converting Phred+64 qualities to Phred+33; --phred 33 keeps them")
    for label, (low, high), guess in zip(labels, ranges, guesses, strict=True):
        if not guess and low >= _LOWEST_64 and _HIGHEST_USUAL_33 < high <= _HIGHEST_64:
            warn(
                f"{label}: the first qualities are read as Phred+33, but at {low - _ZERO_33} to "
                f"{high - _ZERO_33} they may be Phred+64; settle it with --phred 33 or --phred 64"
            )
            break
    return guesses


@kernel
def _quality_range(reads: ReadBatch) -> tuple[int, int]:
    """The least and the greatest quality character. Without any, the first is above the second."""
    low, high = 255, 0
    for read in reads.records:
        if read.quality != NO_QUALITY:
            for position in range(read.quality, read.quality + read.length):
                quality = reads.text[unsigned(position)]
                low, high = min(low, quality), max(high, quality)
    return low, high


@kernel
def convert_phred_64(reads: ReadBatch, first: int, step: int) -> int:
    """Convert `records[first::step]` in place. Returns the first that is too low, or ALL_CONVERTED."""
    text, records = reads.text, reads.records
    for index in range(first, len(records), step):
        read, is_too_low = records[index], False
        if read.quality != NO_QUALITY:
            for position in range(read.quality, read.quality + read.length):
                quality = text[unsigned(position)]
                is_too_low |= quality < _LOWEST_64
                text[unsigned(position)] = max(quality, _ZERO_64) - (_ZERO_64 - _ZERO_33)
        if is_too_low:
            return index
    return ALL_CONVERTED
