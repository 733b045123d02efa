"""The phases that give an index its reference."""

from collections.abc import Sequence

import numpy as np

from moverb_cli.construct.reference.lookalikes import without_lookalikes
from moverb_cli.construct.reference.net import DRAFT, align_query
from moverb_cli.construct.reference.repeats import find_repeats
from moverb_cli.construct.reference.words import Words, tabulate_words, text_positions
from moverb_cli.construct.workspace import Workspace, check_limit
from moverb_cli.index import reference as stored
from moverb_cli.index.arrays import frozen
from moverb_cli.index.contents import Index
from moverb_cli.index.reference import Reference
from moverb_cli.index.text import letters_between
from moverb_cli.jit import Array

QUERY_LETTERS = 2**22  # a job takes the sequences that begin within so many
MAX_REFERENCE_LETTERS = 2**32 - 1
_BLOCKS_PER_BUCKET = 4  # of the directory; a choice between its size and the search in it


def _queries(starts: Array, own: Array) -> list[tuple[int, int]]:
    """Ranges of the text that hold all sequences but the reference's own, with their separators."""
    _, firsts = np.unique(starts[:-1] // QUERY_LETTERS, return_index=True)
    cuts = np.unique(np.concatenate([firsts, own, own + 1, [len(starts) - 1]]))
    is_other = ~np.isin(cuts[:-1], own)
    begins, ends = starts[cuts[:-1][is_other]] - 1, starts[cuts[1:][is_other]]
    return list(zip(begins.tolist(), ends.tolist(), strict=True))


def _align_all(index: Index, words: Words, own: Array, workspace: Workspace) -> tuple[Array, Array]:
    """The DRAFT blocks of the whole text, in order, and its doubtful stretches."""
    starts = index.sequences.starts

    def work(query: tuple[int, int]) -> tuple[Array, Array, Array]:
        drafts, scores, doubts = align_query(words, letters_between(index.text, *query))
        drafts["start"] += query[0]
        present, drafts["chain"] = np.unique(drafts["chain"], return_inverse=True)
        return drafts, scores[present], doubts + query[0]

    itself = np.zeros(len(own), DRAFT)
    itself["start"], itself["length"] = starts[own], index.sequence_lengths()[own]
    itself["place"], itself["chain"] = words.boundaries[: len(own)] + 1, np.arange(len(own))
    parts, all_scores, chains = [itself], [itself["length"].astype(np.int64)], len(own)
    queries, all_doubts = _queries(starts, own), [np.empty(0, np.int64)]
    workspace.progress.begin("aligning to the reference", len(queries))
    for drafts, scores, doubts in workspace.map(work, queries):
        drafts["chain"] += chains
        parts.append(drafts)
        all_scores.append(scores)
        all_doubts.append(doubts)
        chains += len(scores)
    drafts = np.concatenate(parts)
    parts.clear()
    drafts = drafts.take(np.argsort(drafts["start"], kind="stable"))
    scores, genomes = np.concatenate(all_scores), index.genomes.of_sequence
    return without_lookalikes(drafts, scores, starts, genomes, words.half), np.concatenate(all_doubts)


def _packed(drafts: Array, doubts: Array, words: Words, own_starts: Array, text_length: int) -> Array:
    """As BLOCK, cut where they are too long for it and where doubt begins or ends."""
    firsts, ends = drafts["start"], drafts["start"] + drafts["length"]
    cuts = np.concatenate([firsts, doubts, np.arange(0, text_length, stored.MAX_BLOCK_LENGTH)])
    cuts = np.unique(cuts[cuts >= firsts[0]])
    wholes = np.searchsorted(firsts, cuts, "right") - 1
    lengths = np.minimum(np.append(cuts[1:], text_length), ends[wholes]) - cuts
    starts, wholes, lengths = (each[lengths > 0] for each in (cuts, wholes, lengths))
    places = drafts["place"][wholes] + starts - firsts[wholes]
    targets = text_positions(words, own_starts, places)
    head = starts << stored.START_SHIFT | lengths << stored.LENGTH_SHIFT | targets >> 32
    head |= stored.REVERSED * (places >= words.half)
    head |= stored.DOUBTFUL * (np.searchsorted(doubts, starts, "right") & 1)
    is_in_segment = (np.diff(drafts["chain"][wholes]) == 0) & (np.diff(drafts["segment"][wholes]) == 0)
    head[1:] |= stored.CONTINUES * is_in_segment
    blocks = np.zeros(len(head) + 1, stored.BLOCK)
    blocks["head"] = np.append(head, text_length << stored.START_SHIFT)
    blocks["target_low"][:-1] = targets & 2**32 - 1
    return blocks


def directory_of(blocks: Array, shift: int) -> Array:
    head = blocks["head"]
    ends = (head >> stored.START_SHIFT) + (head >> stored.LENGTH_SHIFT & stored.MAX_BLOCK_LENGTH)
    positions = np.arange((ends[-1] >> shift) + 2) << shift
    return np.searchsorted(ends[:-1], positions, "right").astype(np.uint32)


def build_reference(index: Index, own: Array, names: Sequence[bytes], workspace: Workspace) -> Reference:
    """Map the text to some of its sequences. `own` has their numbers, in the order of their `names`."""
    starts, text_length = index.sequences.starts, index.move.text_length
    check_limit(text_length, stored.MAX_TEXT_LENGTH, "letters beside a reference")
    check_limit(int(index.sequence_lengths()[own].sum()), MAX_REFERENCE_LETTERS, "letters in the reference")
    check_limit(int(index.sequence_lengths().max()), 2**31 - 1, "letters in one sequence beside a reference")
    workspace.progress.begin("tabulating the reference", 1)
    words = tabulate_words([letters_between(index.text, starts[i], starts[i + 1] - 1) for i in own.tolist()])
    copies, copy_offsets = find_repeats(words, starts[own], workspace)
    blocks = _packed(*_align_all(index, words, own, workspace), words, starts[own], text_length)
    check_limit(len(blocks), 2**32 - 1, "indels against the reference")
    shift = (_BLOCKS_PER_BUCKET * text_length // len(blocks)).bit_length() - 1
    return Reference(
        sequences=frozen(own.astype(np.int32)),
        names=frozen(np.frombuffer(b"\n".join(names), np.uint8)),
        blocks=frozen(blocks),
        directory=frozen(directory_of(blocks, shift)),
        directory_shift=shift,
        copies=frozen(copies),
        copy_offsets=frozen(copy_offsets),
    )
