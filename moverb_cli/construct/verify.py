"""Proof that an index's tables all describe one text, which checksums alone cannot give.

Each check relies only on those before it, so that no kernel sees a table that could lead it out of bounds.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from moverb_cli.construct.move_table import complete_move_table, prefix_sums
from moverb_cli.construct.packing import unpacked
from moverb_cli.construct.seeds import build_seed_table
from moverb_cli.index import format1, tables, text
from moverb_cli.index.arrays import packed_size
from moverb_cli.index.catalogue import NAME_PADDING
from moverb_cli.index.contents import DNA_LETTERS, Index
from moverb_cli.index.move import lf, settle, symbol_of
from moverb_cli.index.rlzsa import BLOCK_BITS, Rlzsa, decode
from moverb_cli.index.tables import MoveTable, PhiTable
from moverb_cli.index.text import Text, letters_between
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import prefetch

PIECE = 2**19  # letters checked at a time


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
    matching = DNA_LETTERS if index.alphabet == "dna" else letters
    _require(index.alphabet in ("dna", "protein", "bytes"), "the alphabet")
    _require(letters.startswith(matching), "the alphabet")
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
    highs = len(rlzsa.reference_high), len(rlzsa.shift_high)
    _require(highs in ((0, 0), (len(rlzsa.reference), len(rlzsa.phrases))), part)
    sources = rlzsa.phrases["source"]
    lengths = _phrase_lengths(rlzsa.phrases["last"], BLOCK_BITS, rlzsa, n, part)
    _require((sources >= lengths - 1) & (sources < len(rlzsa.reference)), part)


def _phrase_lengths(lasts_in_blocks: Array, block_bits: int, table: Rlzsa | Text, n: int, part: str) -> Array:
    """Requires that the phrases cover n positions, and that the table's directory leads to them."""
    _require(len(lasts_in_blocks) > 0 and 0 <= table.directory_shift <= block_bits, part)
    lasts = lasts_in_blocks.astype(np.int64)
    lasts[1:] += np.cumsum(lasts[:-1] == 2**block_bits - 1) << block_bits
    lengths = np.diff(lasts, prepend=-1)
    _require(lasts[-1] == n - 1 and lengths.min() > 0, part)
    buckets = np.append(np.arange(0, n, 1 << table.directory_shift), n - 1)
    _require(np.array_equal(table.directory, np.searchsorted(lasts, buckets)), part)
    return lengths


def _check_stored_text(stored: Text, n: int) -> None:
    """That reading stays in bounds. The walk through the text checks every letter."""
    part, size = "the stored text", len(stored.dictionary) - text.SPILL
    _require(size >= 0 and stored.source_bits == size.bit_length() and len(stored.directory) > 1, part)
    _require(stored.literal_bits == (len(stored.literals) - 1).bit_length(), part)
    count, field_bits = (
        int(stored.directory[-1]) + 1,
        (text.BLOCK_BITS, stored.literal_bits, stored.source_bits),
    )
    _require(len(stored.phrases) == packed_size(count * sum(field_bits)), part)
    lasts, literals, sources = unpacked(stored.phrases, count, field_bits)
    lengths = _phrase_lengths(lasts, text.BLOCK_BITS, stored, n, part)
    _require(literals < len(stored.literals), part)
    _require((sources == text.REPEAT) | (sources >= lengths - 1) & (sources <= size), part)
    _require(letters_between(stored, n - 1, n) == text.TERMINATOR_BYTE, part)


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
def _step_both(move: MoveTable, places: Array, symbols: Array) -> None:
    """Walk by LF in both BWTs at once, so that their cache misses overlap.

    places[half, 0] is where to set out, as row << LENGTH_BITS | offset. Step i reads symbols[half, i],
    and arrives at places[half, i + 1].
    """
    for i in range(symbols.shape[1]):
        for half in range(2):
            place = places[half, i]
            row, offset = place >> tables.LENGTH_BITS, place & tables.MAX_RUN_LENGTH
            symbols[half, i] = symbol_of(move, row)
            prefetch(move.rows, lf(move, row, offset)[0])
        for half in range(2):
            place = places[half, i]
            row, offset = lf(move, place >> tables.LENGTH_BITS, place & tables.MAX_RUN_LENGTH)
            row, offset = settle(move, row, offset)
            places[half, i + 1] = row << tables.LENGTH_BITS | offset


def _check_symbols(index: Index, begin: int, symbols: Array, part: str) -> None:
    """That the text has these symbols from `begin` on."""
    end, starts = begin + len(symbols), index.sequences.starts
    first, stop = np.searchsorted(starts, (begin + 1, end + 1))
    separators = begin + np.flatnonzero(symbols <= tables.SEPARATOR)
    _require(np.array_equal(separators, starts[first:stop] - 1) and symbols.all(), part)
    if index.checkpoints is None:
        _require(letters_between(index.text, begin, end) == index.letters[symbols], part)
    else:
        _require(format1.spell(index.move, index.checkpoints, begin, end)[: len(symbols)] == symbols, part)


def _check_text(index: Index, row_starts: Array, advance: Callable[[int], object]) -> None:
    """Spell the whole text: from its end by the forward BWT, and from its start by the reverse one."""
    n = index.move.text_length
    ends = np.array([0, index.move.forward_rows << tables.LENGTH_BITS])
    for done in range(0, n - 1, PIECE):
        count = min(PIECE, n - 1 - done)
        places, symbols = np.empty((2, count + 1), np.int64), np.empty((2, count), np.uint16)
        places[:, 0] = ends
        _step_both(index.move, places, symbols)
        ends, begin = places[:, -1], n - 1 - done - count
        _check_symbols(index, begin, symbols[0, ::-1], "the text, or the list of sequences")
        _check_symbols(index, done, symbols[1], "the text, or the reverse BWT")
        _check_suffixes(index, row_starts, places[0], np.arange(begin + count, begin - 1, -1))
        advance(count)


def verify(index: Index, advance: Callable[[int], object] = lambda _: None) -> None:
    """Raise Inconsistent unless all is well. `advance` is told of progress through the text."""
    _check_sequences(index)
    row_starts, n = _check_move_table(index), index.move.text_length
    if isinstance(index.locator, PhiTable):
        _check_phi_table(index.locator, index.move)
    elif isinstance(index.locator, Rlzsa):
        _check_rlzsa(index.locator, n)
    if (checkpoints := index.checkpoints) is None:
        _check_stored_text(index.text, n)
    else:
        _require(len(checkpoints) == (n - 2) // format1.SPACING + 2, "a checkpoint")
        _require((checkpoints >= 0) & (checkpoints < n), "a checkpoint")
    _check_text(index, row_starts, advance)
    _require(_same(index.seeds, build_seed_table(index.move, index.radix)), "the seed table")
