"""From the value of `--scheme` to a lossless scheme for each k."""

from collections.abc import Callable
from functools import cache

from moverb_cli.errors import MAX_ERRORS, MoverbError
from moverb_cli.search.schemes.classic import pigeonhole, suffix_filter, zero_one
from moverb_cli.search.schemes.model import EXACT, Scheme

BUILT_IN = {None: suffix_filter, "suffix-filter": suffix_filter, "pigeonhole": pigeonhole, "01": zero_one}


def scheme_source(spec: str | None) -> Callable[[int], Scheme]:
    """A cached function from k to a lossless scheme whose upper bounds are at most k."""
    if spec not in BUILT_IN:
        raise MoverbError(f"{spec}: no such search scheme")
    make = BUILT_IN[spec]

    @cache
    def scheme_for(k: int) -> Scheme:
        if not 0 <= k <= MAX_ERRORS:
            raise MoverbError(f"k = {k} is out of range: use 0 to {MAX_ERRORS}")
        return make(k) if k else EXACT

    return scheme_for
