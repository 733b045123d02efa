"""The generator of the minU schemes: k + 1 searches over k + 1 parts, one starting at each part.

A layout fixes the order of each search. The bounds then start wide open and are tightened one at a
time, as far as the scheme stays lossless: upper bounds first, and early steps before late ones.
"""

from collections.abc import Callable, Iterable
from itertools import product

from moverb_cli.search.schemes.model import Scheme, Search
from moverb_cli.search.schemes.proof import missed_distribution

# Each further error nearly doubles the time, and this many take minutes.
MAX_DESIGN_ERRORS = 16

Order = tuple[int, ...]


def tree_orders(begin: int, end: int) -> list[Order]:
    """Each search finishes its own half of the parts, in the same way, before it enters the other."""
    if end - begin == 1:
        return [(begin,)]
    middle = (begin + end) // 2
    from_left = [(*order, *range(middle, end)) for order in tree_orders(begin, middle)]
    from_right = [(*order, *range(middle - 1, begin - 1, -1)) for order in tree_orders(middle, end)]
    return from_left + from_right


def block_orders(parts: int, width: int) -> list[Order]:
    """Each search finishes its own block of `width` parts, runs left to the start, and then right."""
    blocks = [(max(end - width, 0), end) for end in range(parts, 0, -width)]
    return [
        (*order, *range(begin - 1, -1, -1), *range(end, parts))
        for begin, end in reversed(blocks)
        for order in tree_orders(begin, end)
    ]


LAYOUTS: dict[str, Callable[[int], list[Order]]] = {
    "tree": lambda parts: tree_orders(0, parts),
    "pairs": lambda parts: block_orders(parts, 2),
    "sweep": lambda parts: block_orders(parts, 1),
}


def default_layout(k: int) -> str:
    """The layout whose upper bounds sum, at every step, to those of the published minU scheme."""
    if k > 7:
        return "sweep"
    return "pairs" if k == 5 else "tree"


def design_scheme(k: int, layout: str | None = None) -> Scheme:
    """A lossless scheme for k errors in which no single bound can be tightened."""
    parts = k + 1
    orders = LAYOUTS[layout or default_layout(k)](parts)
    searches = [Search(order, (0,) * parts, (0, *[k] * k)) for order in orders]

    def first_lossless(number: int, candidates: Iterable[Search]) -> Search:
        others = searches[:number] + searches[number + 1 :]
        for candidate in candidates:
            if missed_distribution(Scheme((*others, candidate), parts, k)) is None:
                return candidate
        return searches[number]

    for step, number in product(range(1, parts), range(parts)):
        search = searches[number]
        # With one error in every part but its first, no other search can stand in for this one.
        bounds = range(max(step, search.upper[step - 1]), k)
        searches[number] = first_lossless(number, (_with_upper(search, step, bound) for bound in bounds))
    for step, number in product(range(1, parts), range(parts)):
        search = searches[number]
        # That distribution has `step` errors at this step, which limits the lower bound too.
        bounds = range(step, search.lower[step], -1)
        searches[number] = first_lossless(number, (_with_lower(search, step, bound) for bound in bounds))
    return Scheme(tuple(searches), parts, k)


def _with_upper(search: Search, step: int, bound: int) -> Search:
    return search._replace(upper=(*search.upper[:step], bound, *search.upper[step + 1 :]))


def _with_lower(search: Search, step: int, bound: int) -> Search:
    return search._replace(lower=(*search.lower[:step], *[bound] * (len(search.lower) - step)))
