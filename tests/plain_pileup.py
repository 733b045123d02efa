"""What a pileup should hold, by the plainest means: from a BAM file, with pysam."""

from collections import Counter, defaultdict

import pysam

MARGIN = 5


def _shown(record):
    """Its good letters by position, and its indels as (anchor, REF, ALT)."""
    letters, indels, reference = {}, set(), record.get_reference_sequence().upper()
    position, column = record.reference_start, 0
    for kind, count in record.cigartuples:
        if kind == pysam.CMATCH:
            for step in range(count):
                letter, quality = record.query_sequence[column + step], record.query_qualities[column + step]
                if quality >= 13 and letter in "ACGT":
                    letters[position + step] = letter
        elif kind in (pysam.CINS, pysam.CDEL):
            before = reference[position - 1 - record.reference_start :]
            inserted = record.query_sequence[column : column + count] * (kind == pysam.CINS)
            indels.add((position - 1, before[: 1 + count * (kind == pysam.CDEL)], before[0] + inserted))
        position += count * (kind in (pysam.CMATCH, pysam.CDEL))
        column += count * (kind in (pysam.CMATCH, pysam.CINS, pysam.CSOFT_CLIP))
    return letters, indels


def _can_vote(start, end, indel, text):
    """Whether it reaches from the anchor to where the two haplotypes part, with a margin on both sides."""
    anchor, ref, alt = indel
    changed = text[:anchor] + alt + text[anchor + len(ref) :]
    parting = next(at for at in range(anchor, len(text)) if text[at] != changed[at])
    return start + MARGIN <= anchor and parting < end - MARGIN


class PlainPileup:
    """Of one sequence."""

    def __init__(self, path, name, text):
        self.text, self.letters, self.indels, self.spans = text, defaultdict(Counter), Counter(), []
        by_name = defaultdict(list)
        with pysam.AlignmentFile(path) as bam:
            for record in bam.fetch(name):
                if not record.is_unmapped and record.mapping_quality >= 20:
                    by_name[record.query_name].append(record)
        for records in by_name.values():
            left, right = records[0], records[-1]
            is_clipped = pysam.CSOFT_CLIP in (left.cigartuples[-1][0], right.cigartuples[0][0])
            overlap = min(r.reference_end for r in records) - right.reference_start
            barely_meet = overlap <= 14 < min(r.reference_length for r in records)
            is_one = overlap > 0 and not (barely_meet and is_clipped)
            for fragment in [records] if is_one else [[record] for record in records]:
                self._add(fragment)

    def _add(self, records):
        start, end = min(r.reference_start for r in records), max(r.reference_end for r in records)
        shown, letters = [_shown(record) for record in records], {}
        for position in range(start, end):
            if len(seen := {own[position] for own, _ in shown if position in own}) == 1:
                letters[position] = seen.pop()
        for indel in set().union(*(own for _, own in shown)):
            is_denied = any(
                indel not in own and _can_vote(record.reference_start, record.reference_end, indel, self.text)
                for record, (_, own) in zip(records, shown, strict=True)
            )
            if _can_vote(start, end, indel, self.text) and not is_denied:
                self.indels[indel] += 1
                letters |= dict.fromkeys(range(indel[0] + 1, indel[0] + len(indel[1])), "-")
        for position, letter in letters.items():
            self.letters[position][letter] += 1
        self.spans.append((start, end))

    def depths(self):
        return [self.letters[position].total() for position in range(len(self.text))]

    def counts(self, position, ref, alt):
        """The reads with an allele, and all that count there."""
        if len(ref) == len(alt):
            return self.letters[position][alt], self.letters[position].total()
        voters = sum(_can_vote(*span, (position, ref, alt), self.text) for span in self.spans)
        return self.indels[position, ref, alt], voters
