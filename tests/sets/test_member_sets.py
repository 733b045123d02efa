"""The sets of the cache, against a plainly sorted suffix array."""

import bisect
import random

import numpy as np
import pytest
from cli import build
from generators import letters, mutate

from moverb_cli.index.storage.file import open_index
from moverb_cli.jit import kernel
from moverb_cli.sets import member_sets
from moverb_cli.sets.member_sets import MemberSets
from moverb_cli.sets.set_cache import NO_ENTRY, has_member

INTERVAL = np.dtype([("row", "i8"), ("offset", "i8"), ("width", "i8")])


@kernel
def ask_each(sets, match, answers):
    for member in range(len(answers)):
        answers[member] = has_member(sets, match, member)


class Family:
    """Relatives with ragged ends, some with a duplication or a homopolymer."""

    def __init__(self, rng, folder, *options):
        ancestor, self.sequences = letters(rng, 120), []
        for _ in range(300):
            text = mutate(rng, ancestor, rng.randint(0, 2))[rng.choice([0] * 9 + [rng.randrange(40)]) :]
            self.sequences.append(text + rng.choice([""] * 20 + [ancestor[70:95], "A" * 40]))
        self.index = open_index(str(build(folder, dict(enumerate(self.sequences)), *options)))
        self.suffixes = sorted(
            (f"#{text}"[offset + 1 :], number, offset)
            for number, text in enumerate(self.sequences)
            for offset in range(-1, len(text))
        )

    def strings(self, rng, count):
        """Their intervals, and the sequence and offset of each one's occurrences."""
        intervals, places = [], []
        for _ in range(count):
            suffixes = self.suffixes if rng.random() < 0.9 else self.suffixes[:300]  # or one with a separator
            string = rng.choice(suffixes)[0][: rng.choice([2, 3, 12, 12, 12, 12, 20, 60])]
            first, stop = (bisect.bisect(self.suffixes, (string + end,)) for end in ("", "~"))
            intervals.append((0, first + 2, stop - first))  # after $ and #$
            places.append([suffix[1:] for suffix in self.suffixes[first:stop]])
        return np.array(intervals, INTERVAL), places


def members_in(bitset):
    return set(np.flatnonzero(np.unpackbits(bitset.view(np.uint8), bitorder="little")).tolist())


@pytest.mark.parametrize(("locate", "together"), [("move", 1), ("rlzsa", 1), ("move", 2), ("move", 100)])
def test_sets_and_bounds_are_those_of_the_occurrences(tmp_path, monkeypatch, seed, locate, together):
    monkeypatch.setattr(member_sets, "ROUND_VALUES", 100)
    rng = random.Random(seed)
    family = Family(rng, tmp_path, "--locate", locate)
    member_of = np.arange(300, dtype=np.int32) // together
    cache, answers = MemberSets(family.index, member_of, 20_000), np.empty(300 // together, np.bool_)
    for _ in range(6):
        matches, places = family.strings(rng, 150)
        cache.start_batch()
        cache.resolve(matches, np.arange(0, 150, 2))
        sets = cache.resolve(matches, np.arange(1, 150, 2))
        for match, (source, expected) in enumerate(zip(sets.sources, places, strict=False)):
            members = {number // together for number, _ in expected}
            ask_each(sets, match, answers)
            assert set(np.flatnonzero(answers).tolist()) == members
            if source["entry"] == NO_ENTRY:
                found = sets.occurrences[source["first"] : source["stop"]]
                offsets = found["position"] - family.index.sequences.starts[found["sequence"]]
                assert sorted(zip(found["sequence"], offsets, strict=True)) == sorted(expected)
            else:
                entry = sets.entries[source["entry"]]
                assert entry["members"] == len(members)
                assert all(entry["least"] <= offset <= entry["greatest"] for _, offset in expected)


@pytest.mark.parametrize("cache_bytes", [0, 1000, 10**6])
def test_unions_do_not_depend_on_the_size_of_the_cache(tmp_path, seed, cache_bytes):
    rng = random.Random(seed)
    family = Family(rng, tmp_path)
    matches, places = family.strings(rng, 200)
    cache = MemberSets(family.index, np.arange(300), cache_bytes)
    bitsets = np.zeros((100, cache.words), np.int64)
    cache.unite(matches, np.arange(200), np.arange(200) // 2, bitsets)
    for row, bitset in enumerate(bitsets):
        assert members_in(bitset) == {number for number, _ in places[2 * row] + places[2 * row + 1]}


def test_neighbours_spare_most_of_the_locating(tmp_path, seed):
    family = Family(random.Random(seed), tmp_path)
    cache, text, widths = (
        MemberSets(family.index, np.arange(300)),
        max(set(family.sequences), key=family.sequences.count),
        0,
    )
    for start in range(55):
        first, stop = (bisect.bisect(family.suffixes, (text[start : start + 15] + end,)) for end in ("", "~"))
        cache.resolve(np.array([(0, first + 2, stop - first)], INTERVAL), np.arange(1))
        widths += stop - first
    assert cache.located < widths / 5
