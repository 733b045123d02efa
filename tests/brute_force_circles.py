"""What the answers should be where sequences are circular. Nothing here comes from the product."""

import numpy as np
from brute_force import DNA, Hit, edit_distance, edit_distances, hamming_distances, strands_of


class Circle(str):
    """The letters of a circular sequence. A plain str is a linear one."""


def unrolled(text, more):
    """With so many more letters after its last, if it is a circle."""
    return (text * (2 + more // len(text)))[: len(text) + more] if isinstance(text, Circle) else text


def distances(pattern, text, metric, matching=DNA):
    """The least distance from each start inside the sequence."""
    measure = edit_distances if metric == "edit" else hamming_distances
    return measure(pattern, unrolled(text, 2 * len(pattern)), matching)[: len(text)]


def least_distance(pattern, sequences, metric):
    return min(
        distances(oriented, text, metric).min(initial=10**6)
        for text in sequences.values()
        for oriented in strands_of(pattern).values()
    )


def check_hits(hits, pattern, sequences, k, metric, matching=DNA):
    strands = strands_of(pattern, matching)
    if metric == "hamming" or k == 0:
        assert sorted(hits) == sorted(
            Hit(name, strand, start, start + len(pattern), int(distance))
            for name, text in sequences.items()
            for strand, oriented in strands.items()
            for start, distance in enumerate(distances(oriented, text, "hamming", matching))
            if distance <= k
        ), pattern
        return
    ends = {(*hit[:2], hit.end % len(sequences[hit.sequence])) for hit in hits}
    assert len({hit[:3] for hit in hits}) == len(ends) == len(hits), ("a shared start or end", pattern, hits)
    covered = {
        (name, strand): np.full(len(text), k + 1) for name, text in sequences.items() for strand in strands
    }
    for hit in hits:
        text = sequences[hit.sequence]
        span = unrolled(text, 2 * len(pattern) + k)[hit.start : hit.end]
        assert 0 <= hit.start < len(text) and len(span) == hit.end - hit.start > 0, (pattern, hit)
        assert hit.distance == edit_distance(strands[hit.strand], span, matching) <= k, (pattern, hit)
        near = np.arange(hit.start - 2 * k - 1, hit.start + 2 * k + 2)
        near = near % len(text) if isinstance(text, Circle) else near[(near >= 0) & (near < len(text))]
        np.minimum.at(covered[hit.sequence, hit.strand], near, hit.distance)
    for (name, strand), best in covered.items():
        true = distances(strands[strand], sequences[name], "edit", matching)
        missed = np.flatnonzero((true <= k) & (best > true))
        assert not len(missed), ("not covered", pattern, name, strand, missed, hits)
