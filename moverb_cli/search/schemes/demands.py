"""What a search still demands of an error distribution whose beginning is known."""

from collections.abc import Iterable
from functools import cache

UNBOUNDED = 1 << 20
# (width, low, high): between low and high more errors lie in the next `width` parts, this one included.
Bound = tuple[int, int, int]

IMPOSSIBLE = 0
SATISFIED = 1


class Demands:
    """Sets of bounds, each known by a number so that it is cheap to hash and is advanced only once."""

    def __init__(self) -> None:
        self.work = 0
        self._bounds: list[tuple[Bound, ...]] = [(), ()]
        self._numbers: dict[tuple[Bound, ...], int] = {(): SATISFIED}
        self.after_error = cache(self._after_error)
        self.after_part = cache(self._after_part)
        self.implies = cache(self._implies)

    def of(self, bounds: Iterable[Bound]) -> int:
        """The demand that all of `bounds` hold."""
        ordered = sorted(bounds)
        self.work += 8 + 4 * len(ordered)
        # One form for one demand keeps the states few: a lower bound says nothing new unless it exceeds
        # those on narrower spans, nor an upper bound unless it is below those on wider ones.
        lows, highs = {}, {}
        least, most = 0, UNBOUNDED
        for width, low, _ in ordered:
            if low > least:
                lows[width] = least = low
        for width, _, high in reversed(ordered):
            if high < most:
                highs[width] = most = high
        key = tuple(
            (width, lows.get(width, 0), highs.get(width, UNBOUNDED)) for width in sorted(lows | highs)
        )
        if any(low > high for _, low, high in key):
            return IMPOSSIBLE
        if key not in self._numbers:
            self._numbers[key] = len(self._bounds)
            self._bounds.append(key)
        return self._numbers[key]

    def _after_error(self, demand: int) -> int:
        """What is left of a demand after one more error in this part."""
        if demand == IMPOSSIBLE:
            return IMPOSSIBLE
        return self.of(
            (width, max(low - 1, 0), high - (high < UNBOUNDED)) for width, low, high in self._bounds[demand]
        )

    def _after_part(self, demand: int, added: int) -> int:
        """What is left of a demand at the next part, together with the demand that begins there."""
        self.work += 4
        bounds = self._bounds[demand]
        if IMPOSSIBLE in (demand, added) or any(width == 1 and low > 0 for width, low, _ in bounds):
            return IMPOSSIBLE
        still_open = [(width - 1, low, high) for width, low, high in bounds if width > 1]
        return self.of([*still_open, *self._bounds[added]])

    def _implies(self, strict: int, loose: int) -> bool:
        """True only if whatever meets `strict` meets `loose`. Neither is IMPOSSIBLE."""
        known, wanted = self._bounds[strict], self._bounds[loose]
        self.work += 8 + len(known) * len(wanted) // 4
        return all(
            (low == 0 or any(other <= width and least >= low for other, least, _ in known))
            and (high == UNBOUNDED or any(other >= width and most <= high for other, _, most in known))
            for width, low, high in wanted
        )
