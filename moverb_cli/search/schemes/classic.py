"""The schemes that have a formula for any k.

Each rests on a lemma that promises a seed. Search i takes only the distributions whose leftmost
seed is at part i, and its lower bounds say what that implies for the parts to the left.
"""

from moverb_cli.search.schemes.model import Scheme, Search


def pigeonhole(k: int) -> Scheme:
    """One of k + 1 parts is exact, and each part before the first such has an error."""
    searches = (
        Search(
            order=(*range(seed, -1, -1), *range(seed + 1, k + 1)),
            lower=tuple(min(step, seed) for step in range(k + 1)),
            upper=(0, *[k] * k),
        )
        for seed in range(k + 1)
    )
    return Scheme(tuple(searches), k + 1, k)


def suffix_filter(k: int) -> Scheme:
    """Some suffix of k + 1 parts has fewer than j errors in its first j parts, for every j.

    The j parts before the longest such suffix have at least j errors.
    """
    searches = (
        Search(
            order=(*range(seed, k + 1), *range(seed - 1, -1, -1)),
            lower=(*[0] * (k + 1 - seed), *range(1, seed + 1)),
            upper=(*range(k + 1 - seed), *[k] * seed),
        )
        for seed in range(k + 1)
    )
    return Scheme(tuple(searches), k + 1, k)


def zero_one(k: int) -> Scheme:
    """Among k + 2 parts, two exact ones have only parts with one error between them (a 01*0 seed)."""
    searches = (
        Search(
            order=(*range(seed, k + 2), *range(seed - 1, -1, -1)),
            lower=(*[0] * (k + 2 - seed), *range(seed)),
            upper=(0, int(seed < k), *[k] * k),
        )
        for seed in range(k + 1)
    )
    return Scheme(tuple(searches), k + 2, k)
