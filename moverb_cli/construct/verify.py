"""Proof that an index's tables all describe one text, which checksums alone cannot give.

Each check relies only on those before it, so that no kernel sees a table that could lead it out of bounds.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from moverb_cli.construct.move_table import complete_move_table, prefix_sums
from moverb_cli.construct.seeds import build_seed_table
from moverb_cli.index import tables
from moverb_cli.index.catalogue import NAME_PADDING
from moverb_cli.index.contents import Index
from moverb_cli.index.move import lf, settle, symbol_of
from moverb_cli.index.rlzsa import BLOCK_BITS, Rlzsa, decode
from moverb_cli.index.tables import MoveTable, PhiTable
from moverb_cli.index.text import PIECE, SPACING, trace_text
from moverb_cli.jit import Array, kernel


class Inconsistent(Exception):
    """Its argument names the part that is wrong."""


def _require(condition: Any, part: str) -> None:
    if not np.all(condition):
        raise Inconsistent(part)


def _same(table: Any, other: Any) -> bool:
    return all(map(np.array_equal, table, other))


def _check_sequences(index: Index) -> None:
    starts, names, offsets = index.sequences
    part = "the list of sequences"
    _require(len(starts) == len(offsets) == 1 + sum(source.sequences for source in index.sources) > 1, part)
    _require(starts[0] == 1 and starts[-1] == index.move.text_length - 1, part)
    _require(offsets[0] == 0 and offsets[-1] == len(names) - NAME_PADDING, part)
    _require((np.diff(starts) > 1) & (np.diff(offsets) > 0), part)
    letters = index.letters[tables.FIRST_LETTER :].tobytes()
    matching = b"ACGT" if index.alphabet == "dna" else letters
    _require(index.alphabet in ("dna", "protein", "bytes"), "the alphabet")
    _require(letters[: index.radix] == matching and index.radix == len(matching), "the alphabet")
    _require(len(set(letters)) == len(letters) > 0, "the alphabet")


def _check_move_table(index: Index) -> Array:
    """Returns the position of every row, and a last entry 2n."""
    move, part = index.move, "the LF table"
    words, padding = np.split(move.rows, [-tables.PADDING_ROWS])
    _require(padding == tables.MAX_RUN_LENGTH, part)
    _require(0 < move.forward_rows < len(words) and 0 <= move.block_shift < 32, part)
    _require(move.symbol_bits == (len(index.letters) - 1).bit_length(), part)
    lengths = (words & tables.MAX_RUN_LENGTH).astype(np.uint16)
    starts = prefix_sums(lengths)
    _require(lengths.all() and 2 * starts[move.forward_rows] == 2 * move.text_length == starts[-1], part)

    counts = []
    for rows, runs in zip(
        (slice(0, move.forward_rows), slice(move.forward_rows, None)), index.runs, strict=True
    ):
        offsets = (words[rows] >> tables.OFFSET_SHIFT & tables.MAX_RUN_LENGTH).astype(np.uint16)
        symbols = (words[rows] >> tables.SYMBOL_SHIFT & 2**move.symbol_bits - 1).astype(np.uint16)
        targets = (words[rows] >> tables.SYMBOL_SHIFT + move.symbol_bits).view(np.int64)
        _require((symbols < len(index.letters)) & (targets < len(words)), part)
        _require(offsets < lengths[targets], part)
        order = np.argsort(symbols, kind="stable")
        images = starts[rows.start] + prefix_sums(lengths[rows][order])[:-1]
        _require((starts[targets] + offsets)[order] == images, part)
        _require(runs == 1 + np.count_nonzero(np.diff(symbols)), "the number of runs")
        counts.append(np.bincount(symbols, lengths[rows], len(index.letters)))
    _require(counts[0][tables.TERMINATOR] == 1 and np.array_equal(counts[0], counts[1]), part)

    derived = complete_move_table(move.rows, move.forward_rows, len(index.letters), move.block_shift)
    _require(_same(move, derived), "a lookup table of LF")
    return starts


def _phi_starts(phi: PhiTable) -> Array:
    return (phi.rows["start_and_offset"] >> tables.PHI_OFFSET_BITS).view(np.int64)


def _check_phi_table(phi: PhiTable, move: MoveTable) -> None:
    """That Φ and Φ⁻¹ are what the samples imply. The walk through the text checks the samples."""
    part = "the Φ table"
    starts = _phi_starts(phi)
    end_rows = np.flatnonzero(starts == move.text_length)
    _require(
        len(end_rows) == 2 and end_rows[1] == len(starts) - 1 and len(phi.samples) == move.forward_rows, part
    )
    has_above = phi.samples["above"] != tables.NO_SAMPLE
    _require(has_above == np.roll(phi.samples["below"] != tables.NO_SAMPLE, 1), part)
    symbols = move.rows[: move.forward_rows] >> tables.SYMBOL_SHIFT & 2**move.symbol_bits - 1
    _require(has_above | (symbols == np.roll(symbols, 1)), part)
    # The samples on the two sides of each run boundary.
    above = phi.samples["above"][has_above].astype(np.int64)
    below = np.roll(phi.samples["below"], 1)[has_above].astype(np.int64)
    _require((above < end_rows[0]) & (below > end_rows[0]) & (below < end_rows[1]), part)

    halves = (0, end_rows[0], above, below), (end_rows[0] + 1, end_rows[1], below, above)
    for first, end, sources, results in halves:
        rows, lengths = phi.rows[first:end], np.diff(starts[first : end + 1])
        targets = rows["target"].astype(np.int64)
        _require(
            starts[first] == 0 and (lengths > 0).all() and ((first <= targets) & (targets < end)).all(), part
        )
        images = starts[targets] + (rows["start_and_offset"] & 2**tables.PHI_OFFSET_BITS - 1).view(np.int64)
        _require(images < starts[targets + 1], part)
        expected = np.roll(images + lengths, 1)  # a row without a sample continues the one before it
        expected[sources - first] = starts[results]
        _require(images == expected, part)


def _check_rlzsa(rlzsa: Rlzsa, n: int) -> None:
    """That decoding stays in bounds. The walk through the text checks every value."""
    part = "the RLZSA"
    _require(len(rlzsa.phrases) > 0 and 0 <= rlzsa.directory_shift <= BLOCK_BITS, part)
    highs = len(rlzsa.reference_high), len(rlzsa.shift_high)
    _require(highs in ((0, 0), (len(rlzsa.reference), len(rlzsa.phrases))), part)
    lasts = rlzsa.phrases["last"].astype(np.int64)
    lasts[1:] += np.cumsum(lasts[:-1] == 2**BLOCK_BITS - 1) << BLOCK_BITS
    lengths, sources = np.diff(lasts, prepend=-1), rlzsa.phrases["source"]
    _require(lasts[-1] == n - 1, part)
    _require((lengths > 0) & (sources >= lengths - 1) & (sources < len(rlzsa.reference)), part)
    buckets = np.append(np.arange(0, n, 1 << rlzsa.directory_shift), n - 1)
    _require(np.array_equal(rlzsa.directory, np.searchsorted(lasts, buckets)), part)


@kernel
def _look_up(rlzsa: Rlzsa, positions: Array, values: Array) -> None:
    for i in range(len(positions)):
        decode(rlzsa, positions[i], 1, values, i)


def _check_suffixes(index: Index, row_starts: Array, places: Array, values: Array) -> None:
    """That the suffix array has these values at these places of the forward BWT."""
    rows, offsets = places >> tables.LENGTH_BITS, places & tables.MAX_RUN_LENGTH
    positions = row_starts[rows] + offsets
    if isinstance(index.locator, Rlzsa):
        found = np.empty_like(values)
        _look_up(index.locator, positions, found)
        _require(found == values, "the RLZSA")
    elif isinstance(index.locator, PhiTable):
        for field, at_end in (("above", offsets == 0), ("below", positions + 1 == row_starts[rows + 1])):
            samples = index.locator.samples[field][rows[at_end]]
            present = samples != tables.NO_SAMPLE
            starts = index.locator.rows["start_and_offset"][samples[present]] >> tables.PHI_OFFSET_BITS
            _require(starts == values[at_end][present], "a suffix-array sample")


@kernel
def _follow(move: MoveTable, row: int, offset: int, symbols: Array) -> tuple[int, int]:
    """Step by LF from a settled place. The row is -1 unless the walk spells `symbols`."""
    for symbol in symbols:
        if symbol_of(move, row) != symbol:
            return -1, 0
        row, offset = lf(move, row, offset)
        row, offset = settle(move, row, offset)
    return row, offset


def _check_text(index: Index, row_starts: Array, advance: Callable[[int], object]) -> None:
    """Spell the whole text from both BWTs."""
    move, checkpoints, n = index.move, index.checkpoints, index.move.text_length
    _require(len(checkpoints) == (n - 2) // SPACING + 2 and checkpoints[-1] == 0, "a checkpoint")
    _require((checkpoints >= 0) & (checkpoints < n), "a checkpoint")
    separators = index.sequences.starts - 1
    reverse_place = move.forward_rows, 0
    for begin in range(0, n - 1, PIECE):
        end = min(begin + PIECE, n - 1)
        symbols, places = trace_text(index, begin, end, with_places=True)
        # Each walk must arrive where the next one sets out.
        for at in range(0, end - begin, SPACING):
            row, offset = divmod(places[at], 2**tables.LENGTH_BITS)
            row, offset = _follow(move, row, offset, symbols[at : at + 1])
            _require(row_starts[row] + offset == checkpoints[(begin + at) // SPACING], "a checkpoint")
        first, stop = np.searchsorted(separators, (begin, end))
        found = begin + np.flatnonzero(symbols <= tables.SEPARATOR)
        _require(np.array_equal(found, separators[first:stop]) and symbols.all(), "the list of sequences")
        _check_suffixes(index, row_starts, places, np.arange(begin + 1, end + 1))
        reverse_place = _follow(move, *reverse_place, symbols)
        _require(reverse_place[0] >= 0, "the reverse BWT")
        advance(end - begin)
    rows = np.searchsorted(row_starts, checkpoints[:1], "right") - 1  # of suffix 0, which no walk covers
    places = rows << tables.LENGTH_BITS | checkpoints[0] - row_starts[rows]
    _check_suffixes(index, row_starts, places, np.zeros(1, np.int64))


def verify(index: Index, advance: Callable[[int], object] = lambda _: None) -> None:
    """Raise Inconsistent unless all is well. `advance` is told of progress through the text."""
    _check_sequences(index)
    row_starts = _check_move_table(index)
    if isinstance(index.locator, PhiTable):
        _check_phi_table(index.locator, index.move)
    elif isinstance(index.locator, Rlzsa):
        _check_rlzsa(index.locator, index.move.text_length)
    _check_text(index, row_starts, advance)
    seeds = build_seed_table(index.move, index.radix)
    _require(_same(index.seeds, seeds), "the seed table")
