"""How each genome differs from the reference: its alleles, and the ranges of sites where it is *unknown*.

It is unknown where it has N or another code, where it has nothing that lines up, as past its ends, and
around an indel that reads might spell in another way. A *key* is a genome's number above a site.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.analysis.pileup.alleles import (
    BASE_OF,
    BASES,
    NO_BASE,
    SUBSTITUTED,
    allele_of,
    deletion_of,
    fields_of,
    insertion_of,
)
from moverb_cli.index.frame import BLANK, Frame
from moverb_cli.index.positions import SequenceMap, sequence_at
from moverb_cli.index.reference import MAX_BLOCK_LENGTH, REVERSED, Reference, block_at, unpacked_blocks
from moverb_cli.index.text import SPILL, Text, read_letters
from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import load_word, signed, unsigned
from moverb_cli.search.patterns import COMPLEMENT

GENOME_SHIFT = 32
_ONLY_BASES = np.frombuffer(BASES + b"?", np.uint8)[BASE_OF]
ENTRY = np.dtype([("genome", "i8"), ("allele", "i8"), ("size", "i8")])  # a size below 0 is a run of so many N


class Differences(NamedTuple):
    entries: Array  # ENTRY of the alleles, by genome and site
    known: Array  # int64[range, 2]: keys, ascending, of the ranges where genomes are not unknown
    lined_up: Array  # int64[range, 2]: and of those where they line up at all


class Task(NamedTuple):
    text: Text
    reference: Reference
    sequences: SequenceMap
    genome_of: Array
    first_sites: Array
    letters: Array  # the frame's, with ? for what is no base, so that it equals no genome's letter
    own: Array  # uint8 scratch, for a block
    entries: Array  # ENTRY
    used: Array  # int64[1]


@inline
def _site_at(task: Task, position: int) -> int:
    sequence = sequence_at(task.sequences, position)
    return position - task.sequences.starts[sequence] + task.first_sites[sequence]


@inline
def _add(task: Task, genome: int, allele: int, size: int) -> None:
    entry = task.entries[unsigned(task.used[0])]
    entry.genome, entry.allele, entry.size = genome, allele, size
    task.used[0] += 1


@routine
def _load(task: Task, start: int, length: int, step: int) -> None:
    """Letters of the text, on the reference's strand."""
    read_letters(task.text, start, length, task.own, 0)
    for index in range((length + 1 >> 1) * (step < 0)):
        early, late = task.own[index], task.own[length - 1 - index]
        task.own[index], task.own[length - 1 - index] = COMPLEMENT[late], COMPLEMENT[early]


@inline
def _add_indel(task: Task, genome: int, anchor: int, deleted: int, inserted: int) -> None:
    """Moved to the left. Any inserted letters have been loaded."""
    letters, own = task.letters, task.own[:inserted]
    while letters[anchor - 1] and letters[anchor] == (
        own[inserted - 1] if inserted else letters[anchor + deleted]
    ):
        for index in range(inserted - 1, -1, -1):
            own[index] = own[index - 1] if index else letters[anchor]
        anchor -= 1
    allele = insertion_of(letters, anchor, own) if inserted else deletion_of(letters, anchor, deleted)
    _add(task, genome, allele, deleted + inserted)


@kernel
def _list_differences(task: Task, done: int) -> int:
    """Add those of the blocks from `done` on. Out of room, it returns the block that is to be done next."""
    for number in range(done, len(task.reference.blocks) - 1):
        block, before = block_at(task.reference, number), block_at(task.reference, max(number - 1, 0))
        length = block.end - block.start
        if task.used[0] + length >= len(task.entries):
            return number
        genome = signed(task.genome_of[sequence_at(task.sequences, block.start)])
        target = _site_at(task, block.target)
        inserted = block.start - before.end
        deleted = block.step * (block.target - before.target) - before.end + before.start
        if block.continues and min(inserted, deleted) == 0 < inserted + deleted <= TUNING.longest_indel:
            _load(task, before.end, inserted, block.step)
            _add_indel(task, genome, target - deleted - 1 if block.step > 0 else target, deleted, inserted)
        _load(task, block.start, length, block.step)
        first, index = target if block.step > 0 else target - length + 1, 0
        while index < length:
            has_word = index + 8 <= length and first + index + 8 <= len(task.letters)
            if has_word and load_word(task.own, index) == load_word(task.letters, first + index):
                index += 8
                continue
            start, base, index = index, signed(BASE_OF[task.own[index]]), index + 1
            while base == NO_BASE and index < length and BASE_OF[task.own[index]] == NO_BASE:
                index += 1
            if base == NO_BASE or task.own[start] != task.letters[first + start]:
                allele = allele_of(first + start, SUBSTITUTED, base & 3, 0)
                _add(task, genome, allele, (start - index) * (base == NO_BASE))
    return len(task.reference.blocks)


def _united(ranges: Array, slack: int = 0) -> Array:
    """Ascending, and joined where no more than the slack parts them."""
    starts, ends = ranges[np.argsort(ranges[:, 0], kind="stable")].T
    ends = np.maximum.accumulate(ends)
    is_first = np.append(True, starts[1:] > ends[:-1] + slack)[: len(starts)]
    return np.column_stack([starts[is_first], ends[np.roll(is_first, -1)]])


def holds(ranges: Array, keys: Array) -> Array:
    """Whether ranges that are ascending and apart hold each key."""
    return np.searchsorted(ranges.ravel(), keys, "right") % 2 == 1


def _outside(ranges: Array, holes: Array) -> Array:
    edges = np.unique(np.append(ranges, holes := _united(holes)))
    is_outside = holds(ranges, edges[:-1]) & ~holds(holes, edges[:-1])
    return _united(np.column_stack([edges[:-1], edges[1:]])[is_outside])


def differences_of(frame: Frame) -> Differences:
    """The frame is the reference of its index."""
    index, reference, done = frame.index, frame.index.reference, 0
    assert reference
    task = Task(
        text=index.text,
        reference=reference,
        sequences=index.sequence_map,
        genome_of=index.genomes.of_sequence,
        first_sites=frame.first_sites,
        letters=np.where(frame.letters == BLANK, BLANK, _ONLY_BASES[frame.letters]),
        own=np.empty(MAX_BLOCK_LENGTH + 2 * SPILL, np.uint8),
        entries=np.empty(1, ENTRY),
        used=np.zeros(1, np.int64),
    )
    while (done := _list_differences(task, done)) < len(reference.blocks):
        room = 2 * len(task.entries) + MAX_BLOCK_LENGTH
        task = task._replace(entries=with_room(task.entries, room, task.used[0]))
    entries = task.entries[: task.used[0]]
    keys = entries["genome"] << GENOME_SHIFT | fields_of(entries["allele"])[0]
    entries, keys = entries.take(order := np.argsort(keys, kind="stable")), keys[order]

    starts, lengths, targets = unpacked_blocks(reference)
    owners = index.genomes.of_sequence[index.sequences.holding(starts)].astype(np.int64)
    is_reversed = reference.blocks["head"][:-1] & REVERSED > 0
    firsts = owners << GENOME_SHIFT | frame.sites_of(targets) - (lengths - 1) * is_reversed
    lined_up = _united(np.column_stack([firsts, firsts + lengths]), TUNING.longest_indel)

    indels, sizes = np.flatnonzero(entries["size"] > 0), entries["size"]
    around = np.column_stack([keys - TUNING.indel_margin, keys + sizes + TUNING.indel_margin])[indels]
    around[:, 1] += fields_of(entries["allele"][indels])[3]
    has_company = np.diff(np.searchsorted(keys, around))[:, 0] > 1
    holes = np.column_stack([keys, keys - sizes])[sizes < 0]
    known = _outside(lined_up, np.concatenate([around[has_company], holes]))
    return Differences(entries[holds(known, keys)], known, lined_up)
