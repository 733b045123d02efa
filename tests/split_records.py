"""Checks of split and long records, by plain means, and reads to try them on."""

import copy
import itertools
import re

from brute_force import check_line, reverse_complement, score_of


def noisy(rng, text, rate):
    """With substitutions, deletions and insertions alike."""
    changes = (
        rng.choice([rng.choice("ACGT".replace(letter, "")), "", letter + rng.choice("ACGT")])
        if rng.random() < rate
        else letter
        for letter in text
    )
    return "".join(changes)


def softened(line):
    """The record with soft clips for its hard ones, but still without their letters."""
    soft = copy.copy(line)
    soft.cigar = line.cigar.replace("H", "S")
    soft.operations = [(int(count), kind) for count, kind in re.findall(r"(\d+)(.)", soft.cigar)]
    return soft


def clips_of(operations):
    return [count * (kind == "S") for count, kind in (operations[0], operations[-1])]


def span_in_read(line, read):
    before, after = clips_of(softened(line).operations)[:: -1 if line.flag & 16 else 1]
    return before, len(read) - after


def _outline(cigar):
    operations = [(int(count), kind) for count, kind in re.findall(r"(\d+)(.)", cigar)]
    sums = (sum(count for count, kind in operations if kind in kinds) for kinds in ("MI=X", "MD=X"))
    return *clips_of(operations), *sums


def check_parts(lines, read, sequences, scores, charged_gap=10**9, is_soft=False):
    """Assert that one read's primary and supplementary records tell the truth, also of each other."""
    parts = [line for line in lines if line.mapped and not line.secondary]
    assert [line.flag & 2048 for line in parts] == [0, *[2048] * len(parts)][: len(parts)]
    for line in parts:
        soft, oriented = softened(line), reverse_complement(read) if line.flag & 16 else read
        before, after = clips_of(soft.operations) if line.flag & 2048 and not is_soft else (0, 0)
        assert line.letters == oriented[before : len(read) - after] and ("H" in line.cigar) == (
            before + after > 0
        )
        qualities = "".join(chr(40 + i % 40) for i in range(len(read)))[:: -1 if line.flag & 16 else 1]
        assert line.qualities == qualities[before : len(read) - after]
        free = sum(max(count - charged_gap, 0) for count, kind in line.operations if kind in "ID")
        assert line.tags["AS"] == score_of(soft, scores) + free * scores[3]
        soft.letters, soft.tags = oriented, line.tags | {"AS": score_of(soft, scores)}
        check_line(soft, read, sequences, scores)
        entries = [entry.split(",") for entry in line.tags.get("SA", "").split(";")[:-1]]
        others = [softened(other) for other in parts if other is not line]
        assert [(*entry[:3], _outline(entry[3]), *entry[4:]) for entry in entries] == [
            (o.sequence, str(o.start + 1), o.hit.strand, _outline(o.cigar), str(o.mapq), str(o.tags["NM"]))
            for o in others
        ]
    spans = sorted(span_in_read(line, read) for line in parts)
    assert all(left[1] <= right[0] for left, right in itertools.pairwise(spans))
    return parts
