"""The seed table gives each short string's interval in both BWTs."""

import bisect
import itertools
import random

import numpy as np
import pytest
from reference_index import family, index_of, sorted_suffixes, text_of

from moverb_cli.construct.tables import seeds as seed_building
from moverb_cli.index.move import position_of
from moverb_cli.index.seeds import SATURATED, entry_of, longer_number, prefetch_seed, read_seed, usable_depth
from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import kernel


@kernel
def look_up(move, seeds, symbols):
    depth, number = usable_depth(seeds, len(symbols)), 0
    for symbol in symbols[:depth]:
        number = longer_number(seeds, number, symbol)
    prefetch_seed(seeds, entry_of(seeds, depth, number))
    seed = read_seed(move, seeds, entry_of(seeds, depth, number))
    reverse = position_of(move, seed.reverse_row) + seed.reverse_offset - move.text_length
    return depth, position_of(move, seed.forward_row) + seed.forward_offset, reverse, seed.width


@pytest.mark.parametrize("share", [0.0, 0.9], ids=["all widths fit", "many saturate"])
@pytest.mark.parametrize(
    ("alphabet", "letters", "length"),
    [("dna", b"AAAACGTN", 1500), ("dna", b"AAAACGT", 400), ("dna", b"N", 1), ("protein", b"MMMEQLIF", 300)],
)
def test_every_short_string(alphabet, letters, length, share, seed, monkeypatch):
    monkeypatch.setattr(seed_building, "SATURATED_SHARE", share)
    sequences = [
        *family(random.Random(seed), length, 4, length // 50, letters),
        letters[:1] * (length // 2 + 1),
    ]
    index = index_of(sequences, alphabet=alphabet)
    seeds, forward = index.seeds, text_of(index, sequences).tolist()
    prefixes = [
        [text[start : start + seeds.length] for start in sorted_suffixes(np.array(text))]
        for text in (forward, [*forward[-2::-1], 0])
    ]
    saturated = 0
    for wanted in range(seeds.length + 2):
        for string in itertools.product(range(FIRST_LETTER, FIRST_LETTER + index.radix), repeat=wanted):
            depth, *starts, width = look_up(index.move, seeds, np.array(string, np.int64))
            assert depth == max(d for d in (0, *range(seeds.length, 0, -2)) if d <= wanted)
            used = list(string[:depth])
            true_starts = [bisect.bisect_left(prefixes[0], used), bisect.bisect_left(prefixes[1], used[::-1])]
            true_width = bisect.bisect_left(prefixes[0], [*used, 999]) - true_starts[0]
            fits = depth < seeds.length or true_width < 2**seeds.width_bits - 1
            assert width == (true_width if fits else SATURATED)
            assert starts == true_starts or width == 0
            saturated += not fits
    assert bool(saturated) == (share > 0 and length > 1)
