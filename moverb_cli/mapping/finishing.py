"""The last stage of every mode: from the chosen loci to complete records."""

import numpy as np

from moverb_cli.index.positions import sequence_at
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.jit.records import store
from moverb_cli.mapping.alignment_batch import (
    CIGAR,
    FAILED_QC,
    FIRST,
    HIT,
    LAST,
    MATE_REVERSE,
    MATE_UNMAPPED,
    NO_CIGAR,
    NOWHERE,
    PAIRED,
    PROPER,
    RECORD,
    REVERSE,
    SECONDARY,
    UNMAPPED,
    AlignmentBatch,
    AlignmentRecord,
    Hit,
)
from moverb_cli.mapping.candidates import Candidates, draft_of, end_of, strand_of
from moverb_cli.mapping.choosing import Chosen
from moverb_cli.mapping.cigars import OPERATIONS_AN_EDIT, SPARE_OPERATIONS, Cigars, CigarStyle, list_cigars
from moverb_cli.mapping.drafts import NO_DRAFT, NO_LOCUS, draft_number, start_of
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.mapping.primers import without_primers
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import UNLIMITED
from moverb_cli.mapping.singles import Choice, list_alternatives, primary_of
from moverb_cli.mapping.supplements import NO_SUPPLEMENTS, Supplements, with_supplements
from moverb_cli.readers.read_batch import ReadBatch


@inline
def _hit_at(candidates: Candidates, cigar_numbers: Array, locus: int) -> Hit:
    if locus == NO_LOCUS:
        return Hit(NOWHERE, NOWHERE, NO_CIGAR)
    sequence = sequence_at(candidates.sequences, start_of(locus))
    position = start_of(locus) - candidates.sequences.starts[unsigned(sequence)]
    return Hit(position, sequence, signed(cigar_numbers[unsigned(draft_number(locus))]))


@inline
def _between_5_prime_ends(candidates: Candidates, locus: int, mate: int, is_first: bool) -> int:
    """TLEN of mates on one sequence that are no proper pair, as `samtools fixmate` has it."""
    own_end, mate_end = end_of(candidates, locus), end_of(candidates, mate)
    between = mate_end if strand_of(candidates, mate) else start_of(mate)
    between -= own_end if strand_of(candidates, locus) else start_of(locus)
    if between == 0 and start_of(locus) == start_of(mate):  # mates that coincide must still differ in sign
        return (max(own_end, mate_end) - start_of(locus)) * (1 if is_first else -1)
    return between


@inline
def _finish_single(
    candidates: Candidates, choice: Choice, cigar_numbers: Array, read: int, is_paired: bool, records: Array
) -> None:
    """A read that is in no proper pair. Its records point at its mate's primary, or else at its own."""
    outcome, primary = choice.outcomes[read], primary_of(choice, read)
    mate_locus = primary_of(choice, read ^ 1) if is_paired else NO_LOCUS
    mate, pair_flags, mate_quality = _hit_at(candidates, cigar_numbers, mate_locus), 0, 0
    if mate_locus != NO_LOCUS:
        pair_flags = MATE_REVERSE * strand_of(candidates, mate_locus)
        mate_quality = choice.outcomes[read ^ 1].quality
    elif is_paired:
        own = _hit_at(candidates, cigar_numbers, primary)
        pair_flags, mate = MATE_UNMAPPED, Hit(own.position, own.sequence, NO_CIGAR)
    pair_flags |= (PAIRED | (LAST if read & 1 else FIRST)) * is_paired
    if primary == NO_LOCUS:
        hit = Hit(mate.position, mate.sequence, NO_CIGAR)
        record = AlignmentRecord(hit, mate, read, 0, pair_flags | UNMAPPED, 0, mate_quality)
        store(records[outcome.first_record], record)
        return
    first, least = outcome.first_record, draft_of(candidates, primary).cost
    draft, flag, quality = NO_DRAFT, 0, 0
    for number in range(first, first + outcome.written):
        locus, length = choice.loci[unsigned(number)], 0
        if draft_number(locus) != draft:  # thousands of records may share one
            draft, flag = draft_number(locus), pair_flags | REVERSE * strand_of(candidates, locus)
            quality = outcome.quality * (draft_of(candidates, locus).cost == least)
        hit = _hit_at(candidates, cigar_numbers, locus)
        if mate_locus != NO_LOCUS and hit.sequence == mate.sequence:
            length = _between_5_prime_ends(candidates, locus, mate_locus, read & 1 == 0)
        own_flag = flag | SECONDARY * (number > first)
        record = AlignmentRecord(hit, mate, read, length, own_flag, quality, mate_quality)
        store(records[unsigned(number)], record)


@inline
def _finish_proper_pair(
    candidates: Candidates, choice: Choice, cigar_numbers: Array, read: int, left_strand: int, records: Array
) -> None:
    """`read` is mate 1, which is the left one where it lies on `left_strand`. TLEN is the insert."""
    outcome, loci = choice.outcomes[read], choice.loci
    first, qualities = outcome.first_record, (outcome.quality, choice.outcomes[read + 1].quality)
    least = draft_of(candidates, loci[first]).cost + draft_of(candidates, loci[first + 1]).cost
    for number in range(first, first + 2 * outcome.written, 2):
        one, two = loci[unsigned(number)], loci[unsigned(number + 1)]
        hit, shift = _hit_at(candidates, cigar_numbers, one), start_of(two) - start_of(one)
        mate = Hit(hit.position + shift, hit.sequence, signed(cigar_numbers[unsigned(draft_number(two))]))
        strands = strand_of(candidates, one), strand_of(candidates, two)
        if strands[0] == left_strand:
            length = end_of(candidates, two) - start_of(one)
        else:
            length = start_of(two) - end_of(candidates, one)
        is_best = draft_of(candidates, one).cost + draft_of(candidates, two).cost == least
        own, other = qualities[0] * is_best, qualities[1] * is_best
        shared = PAIRED | PROPER | SECONDARY * (number > first)
        flag = shared | FIRST | REVERSE * strands[0] | MATE_REVERSE * strands[1]
        store(records[unsigned(number)], AlignmentRecord(hit, mate, read, length, flag, own, other))
        flag = shared | LAST | REVERSE * strands[1] | MATE_REVERSE * strands[0]
        store(records[unsigned(number + 1)], AlignmentRecord(mate, hit, read + 1, -length, flag, other, own))


@kernel
def _finish_records(
    candidates: Candidates, choice: Choice, cigar_numbers: Array, mates: int, left_strand: int, records: Array
) -> None:
    """Write a RECORD for each chosen locus. One that is worse than its read's or pair's best has MAPQ 0."""
    for read in range(len(choice.outcomes)):
        if choice.outcomes[read].is_proper:
            if read & 1 == 0:
                _finish_proper_pair(candidates, choice, cigar_numbers, read, left_strand, records)
        elif not candidates.tallies[read].is_absent:
            is_paired = mates == 2 and not candidates.tallies[read | 1].is_absent
            _finish_single(candidates, choice, cigar_numbers, read, is_paired, records)


@kernel
def _finish_hits(candidates: Candidates, cigar_numbers: Array, loci: Array, hits: Array) -> None:
    """Write a HIT for each locus."""
    for index in range(len(loci)):
        store(hits[index], _hit_at(candidates, cigar_numbers, loci[index]))


class Finisher:
    def __init__(self, search: ReadSearch) -> None:
        self._search, self._records = search, np.empty(1, RECORD)
        self._cigars = Cigars(np.empty(0, np.int32), np.empty(1, CIGAR), np.empty(1, np.uint32))

    def finish(
        self, reads: ReadBatch, chosen: Chosen, supplements: Supplements = NO_SUPPLEMENTS
    ) -> AlignmentBatch:
        settings, alternatives = self._search.settings, self._alternatives(chosen.candidates, chosen.choice)
        if settings.primers:
            chosen, supplements = without_primers(settings.primers, chosen, supplements, settings.mates)
        candidates, choice, origins = chosen
        other_loci = np.concatenate([origins, alternatives.ravel(), supplements.loci])
        all_loci = np.append(choice.loci, other_loci) if len(other_loci) else choice.loci
        cigars = self._list_cigars(candidates, all_loci)
        self._records = with_room(self._records, len(choice.loci))
        records, other_hits = self._records[: len(choice.loci)], np.empty(len(other_loci), HIT)
        left_strand = settings.pairing.left_strand if settings.pairing else 0
        _finish_records(candidates, choice, cigars.numbers, settings.mates, left_strand, records)
        if (failures := reads.records["flag"] & FAILED_QC).any():
            records["flag"] |= failures[records["read"]]
        if len(other_loci):
            _finish_hits(candidates, cigars.numbers, other_loci, other_hits)
        first_part = len(origins) + alternatives.size
        batch = AlignmentBatch(
            reads=reads,
            outcomes=choice.outcomes,
            records=records,
            cigars=cigars.records,
            operations=cigars.operations,
            edits=candidates.edits,
            alternatives=other_hits[len(origins) : first_part].reshape(alternatives.shape),
            origins=other_hits[: len(origins)],
        )
        if not len(supplements.loci):
            return batch
        return with_supplements(batch, supplements, other_hits[first_part:], settings.mates)

    def _alternatives(self, candidates: Candidates, choice: Choice) -> Array:
        """int64[read, N]: the loci of XA, and then NO_LOCUS."""
        bounds, most = candidates.bounds, self._search.settings.alternatives
        most = most and min(most, int((bounds[:, 2] - bounds[:, 0]).max()))
        self._search.check_room(len(bounds) * most, "hits for XA; lower --xa")
        alternatives = np.full((len(bounds), most), NO_LOCUS)
        if most:
            list_alternatives(candidates, choice, alternatives)
        return alternatives

    def _list_cigars(self, candidates: Candidates, loci: Array) -> Cigars:
        drafts, settings = candidates.drafts, self._search.settings
        edits = int(drafts["alignment"]["distance"].sum())
        room = OPERATIONS_AN_EDIT * edits + SPARE_OPERATIONS * len(drafts)
        cigars = self._cigars = Cigars(
            numbers=np.full(len(drafts), NO_CIGAR, np.int32),
            records=with_room(self._cigars.records, len(drafts)),
            operations=with_room(self._cigars.operations, room),
        )
        style = CigarStyle(settings.scores, LONG.charged_gap if settings.long else UNLIMITED, settings.eqx)
        count = list_cigars(candidates, loci, style, cigars)
        return cigars._replace(records=cigars.records[:count])
