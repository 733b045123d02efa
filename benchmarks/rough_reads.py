"""Reads as real runs have them: from a distant strain, with indels, adapters and poor tails."""

import random
from pathlib import Path

ADAPTERS = ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCA", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT")
INDEL_SHARE = 0.1  # of a strain's differences
LONG_INDEL_SHARE, LONGEST_INDEL = 0.1, 30  # of fragments
ADAPTER_SHARE, POOR_TAIL_SHARE = 0.1, 0.1
ERROR_RATE, POOR_ERROR_RATE = 0.002, 0.25
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


def reverse_complement(letters: str) -> str:
    return letters.translate(_COMPLEMENT)[::-1]


def _random_bases(rng: random.Random, count: int) -> str:
    return "".join(rng.choices("ACGT", k=count))


def _places(rng: random.Random, length: int, rate: float) -> list[int]:
    places, place = [], rng.expovariate(rate) if rate else length
    while place < length:
        places.append(int(place))
        place += rng.expovariate(rate)
    return places


def _substitute(rng: random.Random, letters: str, place: int) -> str:
    return letters[:place] + rng.choice("ACGT".replace(letters[place], "")) + letters[place + 1 :]


def _indel(rng: random.Random, letters: str, place: int, size: int) -> str:
    if rng.random() < 0.5:
        return letters[:place] + letters[place + size :]
    return letters[:place] + _random_bases(rng, size) + letters[place:]


def _diverge(rng: random.Random, fragment: str, divergence: float) -> str:
    for place in reversed(_places(rng, len(fragment) - 10, divergence)):
        if rng.random() < INDEL_SHARE:
            fragment = _indel(rng, fragment, place, 1 + int(rng.expovariate(0.7)))
        elif place < len(fragment):
            fragment = _substitute(rng, fragment, place)
    if rng.random() < LONG_INDEL_SHARE:
        fragment = _indel(rng, fragment, rng.randrange(len(fragment)), rng.randint(4, LONGEST_INDEL))
    return fragment


def _sequence(rng: random.Random, strand: str, adapter: str, length: int) -> str:
    read = (strand + adapter + _random_bases(rng, max(length - len(strand), 0)))[:length]
    poor = length - rng.randint(length // 10, length // 3) if rng.random() < POOR_TAIL_SHARE else length
    tail = [poor + place for place in _places(rng, length - poor, POOR_ERROR_RATE)]
    for place in _places(rng, length, ERROR_RATE) + tail:
        read = _substitute(rng, read, place)
    return read


def write_pairs(
    paths: list[Path], genome: str, count: int, length: int, divergence: float, seed: int
) -> None:
    """A pair's name is its number, its fragment's start and end in the genome, and mate 1's strand."""
    rng = random.Random(f"{seed} {length} {divergence}")
    with paths[0].open("w") as first, paths[1].open("w") as second:
        for number in range(count):
            size = max(round(rng.gauss(2 * length + 100, 50)), length)
            size = rng.randint(2 * length // 3, length) if rng.random() < ADAPTER_SHARE else size
            start, is_reverse = rng.randrange(len(genome) - size), rng.random() < 0.5
            fragment = _diverge(rng, genome[start : start + size], divergence)
            strands = [fragment, reverse_complement(fragment)][:: -1 if is_reverse else 1]
            for file, strand, adapter in zip((first, second), strands, ADAPTERS, strict=True):
                name = f"{number}_{start}_{start + size}_{'+-'[is_reverse]}"
                file.write(f"@{name}\n{_sequence(rng, strand, adapter, length)}\n+\n{'I' * length}\n")
