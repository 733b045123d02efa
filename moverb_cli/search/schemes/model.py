"""What a search and a search scheme are."""

from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple


class Search(NamedTuple):
    """Step i matches part `order[i]`, and leaves between `lower[i]` and `upper[i]` errors in all."""

    order: tuple[int, ...]
    lower: tuple[int, ...]
    upper: tuple[int, ...]

    def spans(self) -> list[tuple[int, int]]:
        """The half-open range of parts that is matched after each step."""
        firsts, lasts = accumulate(self.order, min), accumulate(self.order, max)
        return [(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]


class Scheme(NamedTuple):
    """Searches over the same parts, meant to find every occurrence with at most `errors` errors."""

    searches: tuple[Search, ...]
    parts: int  # that a pattern is cut into
    errors: int  # k


EXACT = Scheme((Search((0,), (0,), (0,)),), parts=1, errors=0)


def capped_scheme(searches: Iterable[Search], parts: int, errors: int) -> Scheme:
    """The scheme that covers what `searches` cover up to `errors` errors, with monotone bounds.

    Errors only accumulate, so a lower bound holds for the steps after it and an upper bound for
    the steps before it. Searches that cover nothing, and repeats, are dropped.
    """
    kept = []
    for search in searches:
        lower = tuple(accumulate(search.lower, max))
        upper = tuple(accumulate((min(bound, errors) for bound in reversed(search.upper)), min))[::-1]
        if all(low <= high for low, high in zip(lower, upper, strict=True)):
            kept.append(Search(search.order, lower, upper))
    return Scheme(tuple(dict.fromkeys(kept)), parts, errors)
