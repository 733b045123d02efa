"""Whether a collection suits the model of sites, and the reference that it then has.

A *family* is a genome of the reference, its *head*, with the genomes that line up with it. A genome that
lines up with no head becomes another, so unrelated species can share an index.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.sites.differences import GENOME_SHIFT, Differences, differences_of
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.index.catalogue import genome_lengths
from moverb_cli.index.contents import Index
from moverb_cli.index.frame import Frame, frame_of
from moverb_cli.index.reference import lifted_shares, reference_names
from moverb_cli.index.text import letters_between
from moverb_cli.jit import Array
from moverb_cli.search.planning import has_small_genomes


class Families(NamedTuple):
    frame: Frame  # its index has the heads as its reference
    differences: Differences
    of_genome: Array
    spans: Array  # int64[family, 2]: the sites of each head


def _known_letters(index: Index, genomes: Array) -> Array:
    """How many letters of these genomes are no N."""
    counts, starts = genome_lengths(index.sequences, index.genomes), index.sequences.starts
    may_have_holes = np.isin(index.genomes.of_sequence, genomes) & index.has_unknown_letters
    for sequence in np.flatnonzero(may_have_holes).tolist():
        letters = letters_between(index.text, starts[sequence], starts[sequence + 1] - 1)
        counts[index.genomes.of_sequence[sequence]] -= np.count_nonzero(letters == ord("N"))
    return counts[genomes]


def _with_head(index: Index, genome: int, threads: int) -> Index:
    from moverb_cli.construct.reference.mapping import build_reference  # few runs need it
    from moverb_cli.construct.workspace import Workspace

    own, names = np.flatnonzero(index.genomes.of_sequence == genome), index.sequence_names()
    own_names = [names[sequence] for sequence in own.tolist()]
    if index.reference:
        own = np.append(index.reference.sequences, own)
        own_names = reference_names(index.reference) + own_names
    with Workspace(threads) as workspace:
        return replace(index, reference=build_reference(index, own, own_names, workspace))


def _with_all_heads(index: Index, threads: int, most: int) -> Index | None:
    """None if a genome has much that lines up and much that does not, or if there would be too many."""
    lengths = genome_lengths(index.sequences, index.genomes)
    for added in range(most + 1):
        shares = lifted_shares(index.reference, index.sequences, index.genomes) if index.reference else 0
        lifted = lengths * shares
        odd = np.flatnonzero(lifted < TUNING.lined_up * lengths)
        known = _known_letters(index, odd)
        is_stranger = lifted[odd] <= TUNING.unrelated * known
        unaligned = np.count_nonzero(~is_stranger & (lifted[odd] < TUNING.lined_up * known))
        if unaligned > TUNING.most_odd * len(lengths):
            return None
        if not (is_stranger & (known > 0)).any():
            return index if index.reference else None
        if added < most:
            index = _with_head(index, odd[(known * is_stranger).argmax()], threads)
    return None


def families_of(index: Index, is_long: bool, keeps_reference: bool, threads: int) -> Families | None:
    """Without a reference, lining them up pays for long reads, many genomes, or some that lack letters.

    A reference that itself lacks too much gives way, unless positions on it are in use.
    """
    lengths = genome_lengths(index.sequences, index.genomes)
    if not has_small_genomes(index):
        return None
    if index.reference and ((families := _lined_up(index, True, threads)) or keeps_reference):
        return families
    are_many = len(lengths) >= TUNING.many_genomes and index.move.text_length <= TUNING.many_letters
    is_needed = is_long or are_many or index.has_unknown_letters
    if is_needed or np.ptp(lengths) >= TUNING.least_lack:
        return _lined_up(replace(index, reference=None), is_needed, threads)
    return None


def _lined_up(index: Index, is_needed: bool, threads: int) -> Families | None:
    """If it is not needed, also None if no genome lacks anything."""
    lengths = genome_lengths(index.sequences, index.genomes)
    letters = TUNING.lined_up_letters if is_needed else TUNING.tried_letters
    most_heads = min(letters // index.move.text_length, TUNING.most_heads)
    if not (mapped := _with_all_heads(index, threads, most_heads)):
        return None
    frame = frame_of(mapped, True)
    differences, heads = differences_of(frame), index.genomes.of_sequence[frame.numbers]
    bounds = frame.origins[np.append(np.flatnonzero(np.diff(heads, prepend=-1)), len(heads))]
    starts, ends = differences.lined_up.T
    cells = starts >> GENOME_SHIFT, np.searchsorted(bounds, starts & (1 << GENOME_SHIFT) - 1, "right") - 1
    shared = np.zeros((len(lengths), len(bounds) - 1), np.int64)
    np.add.at(shared, cells, ends - starts)
    of_genome = shared.argmax(axis=1)
    head_lengths = np.bincount(np.searchsorted(bounds, frame.origins[:-1], "right") - 1, frame.lengths)
    lacking = head_lengths[of_genome] - shared.max(axis=1)
    is_odd = np.maximum(shared.max(axis=1), lengths) < TUNING.whole * np.diff(bounds)[of_genome]
    is_odd |= shared.max(axis=1) < TUNING.lined_up * shared.sum(axis=1)
    if is_odd.mean() > TUNING.most_odd or not (is_needed or lacking.max() >= TUNING.least_lack):
        return None
    return Families(frame, differences, of_genome, np.column_stack([bounds[:-1], bounds[1:]]))
