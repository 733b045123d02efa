"""Proof that an index's tables all describe one text, which checksums alone cannot give.

Each check relies only on those before it, so that no kernel sees a table that could lead it out of bounds.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from moverb_cli.construct.reference.soundness import is_sound
from moverb_cli.construct.tables.move_table import complete_move_table, prefix_sums
from moverb_cli.construct.tables.packing import unpacked
from moverb_cli.construct.tables.seeds import build_seed_table
from moverb_cli.construct.tables.skips import MOST_TAG_BITS, are_skips_sound
from moverb_cli.construct.tables.snapshots import are_snapshots_sound
from moverb_cli.index import tables, text
from moverb_cli.index.arrays import packed_size
from moverb_cli.index.catalogue import NAME_PADDING
from moverb_cli.index.circles import junction_of
from moverb_cli.index.contents import DNA_LETTERS, Circles, Index
from moverb_cli.index.locating.rlzsa import BLOCK_BITS, Rlzsa, decode
from moverb_cli.index.move import lf, settle, symbol_of, target_rows
from moverb_cli.index.storage import format1
from moverb_cli.index.tables import MoveTable, PhiTable
from moverb_cli.index.text import Text, letters_between
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import prefetch

PIECE = 2**19  # letters checked at a time; a choice, which bounds the memory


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
    _require(index.letters.tobytes().startswith(b"$#" + matching), "the alphabet")
    _require(len(set(letters)) == len(letters) > 0, "the alphabet")


def _check_move_table(index: Index) -> Array:
    """Returns the position of every row, and a last entry 2n."""
    move, part = index.move, "the LF table"
    words, padding = np.split(move.rows, [-tables.PADDING_ROWS])
    _require(padding == tables.MAX_RUN_LENGTH, part)
    _require(0 < move.forward_rows < len(words) and 0 <= move.block_shift <= tables.SUPERBLOCK_SHIFT, part)
    _require(move.symbol_bits == (len(index.letters) - 1).bit_length(), part)
    _require(0 <= move.tag_bits <= MOST_TAG_BITS, part)
    lengths = (words & tables.MAX_RUN_LENGTH).astype(np.uint16)
    starts = prefix_sums(lengths)
    _require(lengths.all() and 2 * starts[move.forward_rows] == 2 * move.text_length == starts[-1], part)

    counts, halves = [], (slice(0, move.forward_rows), slice(move.forward_rows, None))
    for rows, runs in zip(halves, index.runs, strict=True):
        offsets = (words[rows] >> tables.OFFSET_SHIFT & tables.MAX_RUN_LENGTH).astype(np.uint16)
        symbols = (words[rows] >> tables.SYMBOL_SHIFT & 2**move.symbol_bits - 1).astype(np.uint16)
        targets = target_rows(move, words[rows])
        _require((symbols < len(index.letters)) & (targets < len(words)), part)
        _require(offsets < lengths[targets], part)
        order = np.argsort(symbols, kind="stable")
        images = starts[rows.start] + prefix_sums(lengths[rows][order])[:-1]
        _require((starts[targets] + offsets)[order] == images, part)
        _require(runs == 1 + np.count_nonzero(np.diff(symbols)), "the number of runs")
        counts.append(np.bincount(symbols, lengths[rows], len(index.letters)))
    _require(counts[0][tables.TERMINATOR] == 1 and np.array_equal(counts[0], counts[1]), part)

    derived = complete_move_table(move.rows, move.forward_rows, len(index.letters), move.block_shift)
    _require(_same(move._replace(tag_bits=0), derived), "a lookup table of LF")
    return starts


class _Boundaries(NamedTuple):
    """For each forward LF row, what Φ⁻¹ says of the suffix array; -1 if the row has no sample."""

    above: Array  # the value just before the row
    first: Array  # its first value


def _check_phi_table(phi: PhiTable, move: MoveTable) -> _Boundaries:
    """That Φ⁻¹ is what the samples imply. The walk through the text checks the samples."""
    part, n, count = "the Φ table", move.text_length, len(phi.rows) - tables.PHI_PASSED_ROWS
    start_mask, longest = 2**tables.PHI_START_BITS - 1, 2**tables.PHI_OFFSET_BITS
    _require(count > 0 and phi.rows[0] & start_mask == 0 and (phi.rows[count:] == n & start_mask).all(), part)
    lengths = (np.diff(phi.rows[: count + 1]) & start_mask).view(np.int64)
    starts = prefix_sums(lengths)
    _require(lengths.min() > 0 and lengths.max() <= longest and starts[-1] == n, part)
    bases = starts[: count : 1 << tables.PHI_BASE_SHIFT] >> tables.PHI_OFFSET_BITS
    _require(np.array_equal(phi.bases, bases), part)
    targets = (phi.rows[:count] >> tables.PHI_TARGET_SHIFT).view(np.int64)
    _require(targets < count, part)
    images = starts[targets] + (phi.rows[:count] >> tables.PHI_START_BITS & longest - 1).view(np.int64)
    _require(images < starts[targets + 1], part)
    _require(images + lengths <= starts[np.minimum(targets + tables.PHI_PASSED_ROWS + 1, count)], part)

    _require(phi.sample_bits == len(phi.rows).bit_length(), part)
    _require(len(phi.samples) == packed_size(move.forward_rows * phi.sample_bits), part)
    samples = unpacked(phi.samples, move.forward_rows, [phi.sample_bits])[0]
    is_sampled = samples != tables.NO_SAMPLE
    symbols = move.rows[: move.forward_rows] >> tables.SYMBOL_SHIFT & 2**move.symbol_bits - 1
    _require(is_sampled[0] & (is_sampled | (symbols == np.roll(symbols, 1))) & (samples <= count), part)
    continues = images == np.roll(images + lengths, 1)  # as every row must that is no sample
    continues[samples[is_sampled] - 1] = True
    _require(continues, part)
    above, first = (np.where(is_sampled, values[samples - 1], -1) for values in (starts, images))
    return _Boundaries(above, first)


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
    count = int(stored.directory[-1]) + 1
    field_bits = text.BLOCK_BITS, stored.literal_bits, stored.source_bits
    _require(len(stored.phrases) == packed_size(count * sum(field_bits)), part)
    lasts, literals, sources = unpacked(stored.phrases, count, field_bits)
    lengths = _phrase_lengths(lasts, text.BLOCK_BITS, stored, n, part)
    _require(literals < len(stored.literals), part)
    _require((sources == text.REPEAT) | (sources >= lengths - 1) & (sources <= size), part)
    _require(letters_between(stored, n - 1, n) == text.TERMINATOR_BYTE, part)


@kernel
def _look_up(rlzsa: Rlzsa, positions: Array, values: Array) -> None:
    """Write the suffix array's value at each of `positions` to `values`, which is as long."""
    for i in range(len(positions)):
        decode(rlzsa, positions[i], 1, values, i)


def _check_suffixes(locator: _Boundaries | Rlzsa, row_starts: Array, cursors: Array, values: Array) -> None:
    """That the suffix array has these values at these cursors of the forward BWT."""
    rows, offsets = cursors >> tables.LENGTH_BITS, cursors & tables.MAX_RUN_LENGTH
    positions = row_starts[rows] + offsets
    if isinstance(locator, Rlzsa):
        found = np.empty_like(values)
        _look_up(locator, positions, found)
        _require(found == values, "the RLZSA")
        return
    is_first, is_last = offsets == 0, positions + 1 == row_starts[rows + 1]
    for claimed, true in (
        (locator.first[rows[is_first]], values[is_first]),
        (locator.above[(rows[is_last] + 1) % len(locator.above)], values[is_last]),
    ):
        _require((claimed == true) | (claimed < 0), "a suffix-array sample")


@kernel
def _step_both(move: MoveTable, cursors: Array, symbols: Array) -> None:
    """Walk by LF in both BWTs at once, so that their cache misses overlap.

    A cursor is a BWT position as row << LENGTH_BITS | offset. Each walk sets out from cursors[half, 0].
    Step i writes the symbol that it passes to symbols[half, i], and where it arrives to cursors[half, i + 1].
    """
    for i in range(symbols.shape[1]):
        for half in range(2):
            cursor = cursors[half, i]
            row, offset = cursor >> tables.LENGTH_BITS, cursor & tables.MAX_RUN_LENGTH
            symbols[half, i] = symbol_of(move, row)
            prefetch(move.rows, lf(move, row, offset)[0])
        for half in range(2):
            cursor = cursors[half, i]
            row, offset = lf(move, cursor >> tables.LENGTH_BITS, cursor & tables.MAX_RUN_LENGTH)
            row, offset = settle(move, row, offset)
            cursors[half, i + 1] = row << tables.LENGTH_BITS | offset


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


def _check_text(
    index: Index, locator: _Boundaries | Rlzsa | None, row_starts: Array, advance: Callable[[int], object]
) -> None:
    """Spell the whole text: from its end by the forward BWT, and from its start by the reverse one."""
    n = index.move.text_length
    ends = np.array([0, index.move.forward_rows << tables.LENGTH_BITS])
    for done in range(0, n - 1, PIECE):
        count = min(PIECE, n - 1 - done)
        cursors, symbols = np.empty((2, count + 1), np.int64), np.empty((2, count), np.uint16)
        cursors[:, 0] = ends
        _step_both(index.move, cursors, symbols)
        ends, begin = cursors[:, -1], n - 1 - done - count
        _check_symbols(index, begin, symbols[0, ::-1], "the text, or the list of sequences")
        _check_symbols(index, done, symbols[1], "the text, or the reverse BWT")
        if locator:
            _check_suffixes(locator, row_starts, cursors[0], np.arange(begin + count, begin - 1, -1))
        advance(count)


def verify(index: Index, advance: Callable[[int], object] = lambda _: None) -> None:
    """Raise Inconsistent unless all is well. `advance` is told of progress through the text."""
    _check_sequences(index)
    _require(not index.reference or is_sound(index.reference, index.sequences), "the map to the reference")
    row_starts, n = _check_move_table(index), index.move.text_length
    _require(are_skips_sound(index.move, index.skips), "the skip table")
    locator: _Boundaries | Rlzsa | None = None
    if isinstance(index.locator, PhiTable):
        locator = _check_phi_table(index.locator, index.move)
    elif isinstance(index.locator, Rlzsa):
        _check_rlzsa(index.locator, n)
        locator = index.locator
    if (checkpoints := index.checkpoints) is None:
        _check_stored_text(index.text, n)
    else:
        _require(len(checkpoints) == (n - 2) // format1.SPACING + 2, "a checkpoint")
        _require((checkpoints >= 0) & (checkpoints < n), "a checkpoint")
    _check_text(index, locator, row_starts, advance)
    _require(are_snapshots_sound(index), "a snapshot of the suffix array")
    _require(_same(index.seeds, build_seed_table(index.move, index.radix)), "the seed table")
    if index.circles:
        _check_circles(index, index.circles)


def _check_circles(index: Index, circles: Circles) -> None:
    part, (sequences, reach, junctions) = "the list of circles", circles
    try:
        verify(junctions)
    except Inconsistent as error:
        raise Inconsistent(f"in the circles' junctions, {error}") from None
    _require(len(sequences) == len(junctions.sequences.starts) - 1 and reach > 0, part)
    _require(np.diff(sequences, prepend=-1, append=len(index.sequences.starts) - 1) > 0, part)
    lengths = np.minimum(index.sequence_lengths()[sequences], reach) + reach
    _require(junctions.sequence_lengths() == lengths, part)
    for sequence, start in zip(sequences.tolist(), junctions.sequences.starts.tolist(), strict=False):
        letters = junction_of(index, sequence, reach)
        stored = letters_between(junctions.text, start, start + len(letters))
        _require(letters == stored, "a circle's junction")
