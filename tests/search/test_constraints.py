"""IUPAC codes and exact ends against brute force."""

import random

import numpy as np
import pytest
from brute_force import Hit, reverse_complement
from generators import awkward_collection, reads_from
from reference_index import index_of

from moverb_cli.mapping.alignment_batch import NO_CIGAR
from moverb_cli.mapping.modes import mode_for
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.patterns.pattern_lines import literal_block

BASES = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC", "N": "ACGT"}
BASES |= {"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG"} | {base: base for base in "ACGT"}
FAR = 1000


def distances(pattern, text, before, after, indels):
    """[start, end]: the least errors, with none in the first `before` and the last `after` letters."""
    size, places = len(pattern), np.arange(len(text) + 1)
    has_core = before + after < size
    row = np.where(places[:, None] == places, 0, FAR)
    for column in range(size + 1):
        if indels and has_core and before <= column <= size - after:
            row = np.minimum.accumulate(row - places, axis=1) + places
        if column == size:
            return row
        error = 1 if before <= column < size - after else FAR
        differs = np.array([letter not in BASES[pattern[column]] for letter in text])
        below = row + (error if indels else FAR)
        below[:, 1:] = np.minimum(below[:, 1:], row[:, :-1] + error * differs)
        row = below


def found_hits(sequences, patterns, settings):
    index = index_of([text.encode() for text in sequences])
    batch = mode_for(ReadSearch(index, settings)).map(literal_block(patterns, "dna"))
    hits = [[] for _ in patterns]
    for record in batch.records[batch.records["hit"]["cigar"] != NO_CIGAR]:
        start, sequence, number = record["hit"].tolist()
        alignment, strand = batch.cigars[number]["alignment"], "+-"[int(batch.cigars[number]["is_reverse"])]
        hits[record["read"]].append(
            Hit(sequence, strand, start, start + alignment["span"], alignment["distance"])
        )
    return hits


def degenerate(rng, pattern, share):
    def code_for(letter):
        return rng.choice([code for code, bases in BASES.items() if letter in bases or letter == code])

    return "".join(code_for(letter) if rng.random() < share else letter for letter in pattern)


@pytest.mark.parametrize("indels", [False, True])
@pytest.mark.parametrize(("exact_5", "exact_3"), [(0, 0), (0, 3), (1, 0), (2, 9), (12, 0)])
@pytest.mark.parametrize(("k", "scheme"), [(0, None), (1, None), (2, "01"), (3, None), (4, "suffix-filter")])
def test_the_search_is_lossless(seed, k, scheme, exact_5, exact_3, indels):
    rng = random.Random(f"{seed} {k} {exact_5} {exact_3} {indels}")
    collection = awkward_collection(rng)
    sequences = [collection["relative0"][40:200], collection["relative2"][40:200], collection["piece"]]
    reads = reads_from(rng, dict(enumerate(sequences)), 6, [k + 4, 11, 14, 22], k, "sid" if indels else "s")
    patterns = [degenerate(rng, read, rng.choice([0, 0.15, 0.5])) for read in reads.values()]
    patterns.append(degenerate(rng, sequences[0][:22], 0.2))  # one at least has a hit
    settings = SearchSettings(k, indels, 2, scheme, True, exact_5, exact_3)
    found = found_hits(sequences, patterns, settings)
    assert any(found)
    reach = 2 * k + 1 if indels else 0
    for pattern, hits in zip(patterns, found, strict=True):
        strands = ("+", pattern, exact_5, exact_3), ("-", reverse_complement(pattern), exact_3, exact_5)
        for number, text in enumerate(sequences):
            for strand, oriented, before, after in strands:
                table = distances(oriented, text, before, after, indels)
                own = [hit for hit in hits if hit[:2] == (number, strand)]
                assert len({hit.start for hit in own}) == len({hit.end for hit in own}) == len(own)
                assert all(hit.distance == table[hit.start, hit.end] <= k for hit in own), pattern
                least = np.where(np.triu(table + 1, 1), table, FAR).min(axis=1)
                for start in np.flatnonzero(least <= k):
                    near = [hit.distance for hit in own if abs(hit.start - start) <= reach]
                    assert min(near, default=FAR) <= least[start], (pattern, strand, number, start)
