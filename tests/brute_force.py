"""What the answers should be, by the plainest means. Nothing here comes from the product."""

import functools
import itertools
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

DNA = "ACGT"
BWA_SCORES = 1, 4, 6, 1, 5  # a sixth is the loss at an unknown letter of the text, which is else a mismatch
LOCAL_SCORES = *BWA_SCORES, 1
_COMPLEMENT = str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB")


def reverse_complement(letters):
    return letters.translate(_COMPLEMENT)[::-1]


def strands_of(pattern, matching=DNA):
    return {"+": pattern, "-": reverse_complement(pattern)} if matching == DNA else {"+": pattern}


@functools.lru_cache(maxsize=64)
def _differs(letter, text, matching):
    codes = np.frombuffer(text.encode("latin-1"), np.uint8)
    return (codes != ord(letter)) | (matching is not None and letter not in matching)


def hamming_distances(pattern, text, matching=DNA):
    """The distance at each start where the pattern fits."""
    starts = max(len(text) - len(pattern) + 1, 0)
    total = np.zeros(starts, int)
    for offset, letter in enumerate(pattern):
        total += _differs(letter, text[offset : offset + starts], matching)
    return total


def _last_row(pattern, text, first_row, matching):
    row, columns = first_row, np.arange(len(text) + 1)
    for letter in pattern:
        below = row + 1
        below[1:] = np.minimum(below[1:], row[:-1] + _differs(letter, text, matching))
        row = np.minimum.accumulate(below - columns) + columns
    return row


@functools.lru_cache(maxsize=100_000)
def edit_distance(pattern, text, matching=DNA):
    return int(_last_row(pattern, text, np.arange(len(text) + 1), matching)[-1])


def edit_distances(pattern, text, matching=DNA):
    """The least distance of any substring, for each start."""
    return _last_row(pattern[::-1], text[::-1], np.zeros(len(text) + 1, int), matching)[:0:-1]


class Hit(NamedTuple):
    sequence: str
    strand: str
    start: int
    end: int
    distance: int


def hamming_hits(pattern, sequences, k, matching=DNA):
    return sorted(
        Hit(name, strand, start, start + len(pattern), int(distance))
        for name, text in sequences.items()
        for strand, oriented in strands_of(pattern, matching).items()
        for start, distance in enumerate(hamming_distances(oriented, text, matching))
        if distance <= k
    )


def least_distance(pattern, sequences, metric):
    distances = edit_distances if metric == "edit" else hamming_distances
    return min(
        distances(oriented, text).min(initial=10**6)
        for text in sequences.values()
        for oriented in strands_of(pattern).values()
    )


def check_hits(hits, pattern, sequences, k, metric, matching=DNA, up_to=None):
    """Assert the guarantees for a pattern's hits, as far as distance `up_to`."""
    up_to = k if up_to is None else min(up_to, k)
    if metric == "hamming" or k == 0:
        assert sorted(hits) == hamming_hits(pattern, sequences, up_to, matching), pattern
        return
    assert len({hit[:3] for hit in hits}) == len(hits), ("two hits share a start", pattern, hits)
    assert len({(*hit[:2], hit.end) for hit in hits}) == len(hits), ("two hits share an end", pattern, hits)
    strands = strands_of(pattern, matching)
    reachable = {
        (name, strand): np.full(len(text), k + 1) for name, text in sequences.items() for strand in strands
    }
    for hit in hits:
        text = sequences[hit.sequence]
        assert 0 <= hit.start < hit.end <= len(text), (pattern, hit)
        assert hit.distance == edit_distance(strands[hit.strand], text[hit.start : hit.end], matching), (
            pattern,
            hit,
        )
        assert hit.distance <= up_to, (pattern, hit)
        near = reachable[hit.sequence, hit.strand][max(hit.start - 2 * k - 1, 0) : hit.start + 2 * k + 2]
        np.minimum(near, hit.distance, out=near)
    for (name, strand), covered in reachable.items():
        distances = edit_distances(strands[strand], sequences[name], matching)
        missed = np.flatnonzero((distances <= up_to) & (covered > distances))
        assert not len(missed), ("not covered", pattern, name, strand, missed, hits)


def parse_bed(text):
    hits = defaultdict(list)
    for line in text.split("\n")[:-1]:
        sequence, start, end, name, distance, strand = line.split("\t")
        hits[name].append(Hit(sequence, strand, int(start), int(end), int(distance)))
    return hits


class SamLine:
    def __init__(self, line):
        fields = line.split("\t")
        self.name, self.sequence, self.cigar, self.mate_sequence = fields[0], fields[2], fields[5], fields[6]
        self.flag, self.mapq, self.length = int(fields[1]), int(fields[4]), int(fields[8])
        self.start, self.mate_start = int(fields[3]) - 1, int(fields[7]) - 1
        self.letters, self.qualities = fields[9:11]
        self.tags = {tag[:2]: int(tag[5:]) if tag[3] == "i" else tag[5:] for tag in fields[11:]}
        assert len(self.tags) == len(fields) - 11
        self.operations = [(int(count), kind) for count, kind in re.findall(r"(\d+)([MIDS=X])", self.cigar)]
        self.mapped, self.secondary = not self.flag & 4, bool(self.flag & 256)

    @property
    def hit(self):
        end = self.start + sum(count for count, kind in self.operations if kind not in "IS")
        return Hit(self.sequence, "-" if self.flag & 16 else "+", self.start, end, self.tags["NM"])


def parse_sam(text):
    lines = defaultdict(list)
    for line in map(SamLine, (line for line in text.splitlines() if not line.startswith("@"))):
        lines[line.name].append(line)
    return lines


def score_of(line, scores=BWA_SCORES, with_clips=False):
    match, mismatch, gap_open, gap_extend, clip, unknown = (*scores, scores[1])[:6]
    gaps = [count for count, kind in line.operations if kind in "ID"]
    aligned = sum(count for count, kind in line.operations if kind in "M=X")
    score = match * aligned - (match + mismatch) * (line.tags["NM"] - sum(gaps))
    score += (mismatch - unknown) * len(re.sub(r"\^[A-Z]+|[0-9ACGT]", "", line.tags["MD"]))
    return score - gap_open * len(gaps) - gap_extend * sum(gaps) - with_clips * clip * line.cigar.count("S")


def best_local_score(read, text, scores=BWA_SCORES):
    """Gotoh's recurrence, with the price of a clip taken off for each clipped end."""
    match, mismatch, gap_open, gap_extend, clip, unknown = (*scores, scores[1])[:6]
    losses = np.array([mismatch if letter in DNA else unknown for letter in text])
    best, ramp = -(10**6), gap_extend * np.arange(len(text) + 1)
    row = inserted = np.full(len(text) + 1, best)
    for number, letter in enumerate(read):
        pairs = np.where(_differs(letter, text, DNA), -losses, match)
        aligned = np.append(-(10**6), np.maximum(row[:-1], -clip * (number > 0)) + pairs)
        best = max(best, aligned.max() - clip * (number < len(read) - 1))
        inserted = np.maximum(inserted, row - gap_open) - gap_extend
        row = np.maximum(aligned, inserted)
        row = np.maximum(row, np.maximum.accumulate(row + ramp) - ramp - gap_open)
    return best


def check_line(line, read, sequences, scores=BWA_SCORES):
    """Assert that a mapped record's SEQ, CIGAR, NM, MD and AS tell the truth."""
    oriented, text = strands_of(read)[line.hit.strand], sequences[line.sequence]
    assert line.letters == ("*" if line.secondary else oriented)
    assert "".join(f"{count}{kind}" for count, kind in line.operations) == line.cigar
    kinds = [kind for _, kind in line.operations]
    assert all(count for count, _ in line.operations)
    assert all(one != other for one, other in itertools.pairwise(kinds))
    assert "D" not in (kinds[0], kinds[-1]) and "S" not in kinds[1:-1]
    assert line.tags["AS"] == score_of(line, scores)
    column, position, errors, matched, md = 0, line.start, 0, 0, ""
    for count, kind in line.operations:
        if kind in "IS":
            column, errors = column + count, errors + count * (kind == "I")
        elif kind == "D":
            md, matched = f"{md}{matched}^{text[position : position + count]}", 0
            position, errors = position + count, errors + count
        else:
            for _ in range(count):
                equal = oriented[column] == text[position] and text[position] in DNA
                assert kind in ("M", "=" if equal else "X")
                md, matched = (md, matched + 1) if equal else (f"{md}{matched}{text[position]}", 0)
                column, position, errors = column + 1, position + 1, errors + (not equal)
    assert (column, errors, f"{md}{matched}") == (len(read), line.tags["NM"], line.tags["MD"]), vars(line)


def check_mate_fields(line, mate):
    assert line.flag & 1 and (line.flag ^ mate.flag) & 192 == 192
    assert bool(line.flag & 8) == (not mate.mapped) and bool(line.flag & 32) == bool(mate.flag & 16)
    assert line.mate_start == mate.start
    assert line.mate_sequence == ("=" if line.sequence == mate.sequence != "*" else mate.sequence)
    assert (line.tags.get("MC"), line.tags.get("MQ")) == (
        (mate.cigar, mate.mapq) if mate.mapped else (None, None)
    )
    if not line.mapped:
        assert (line.sequence, line.start) == (mate.sequence, mate.start)
    if not (line.mapped and mate.mapped and line.sequence == mate.sequence):
        assert line.length == 0


def proper_pairs(first_hits, second_hits, orientation, shortest, longest):
    """Every (hit of mate 1, hit of mate 2, insert)."""
    first_left = {"fr": "+-", "rf": "-+", "ff": "++"}[orientation]
    second_left = {"fr": "+-", "rf": "-+", "ff": "--"}[orientation]
    return [
        (first, second, right.end - left.start)
        for first in first_hits
        for second in second_hits
        for left, right, strands in ((first, second, first_left), (second, first, second_left))
        if left.sequence == right.sequence
        and left.strand + right.strand == strands
        and left.start <= right.start
        and shortest <= right.end - left.start <= longest
    ]
