"""Proof that a scheme is lossless, or an error distribution that it misses.

Write a distribution from left to right: add an error to this part, or go on to the next. All that
matters about its beginning is how many errors are left and what each search still demands of the
rest. Beginnings that agree in this are one state, so the 20 million distributions at k = 13 come
down to about a thousand states.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.search.schemes.model import Scheme

# The states can be exponentially many. A unit of work is roughly one table look-up and one word of memory.
MAX_WORK = 25_000_000
UNBOUNDED = 1 << 20
# (width, low, high): between low and high more errors lie in the next `width` parts, this one included.
Bound = tuple[int, int, int]

IMPOSSIBLE = 0
SATISFIED = 1


class Demands:
    """Sets of bounds on the rest, each numbered so that it is cheap to hash and is advanced only once."""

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


class ProofTooLarge(MoverbError):
    """The scheme was shown neither lossless nor lossy within the limit on work."""


class State(NamedTuple):
    part: int  # the part being written
    errors_left: int  # for this part and those after it
    started: frozenset[int]  # the demands of the searches that start at or before `part`
    waiting: tuple[int, ...]  # those of the other searches, whose narrower bounds are yet to begin


class StateGraph:
    """The states of one scheme, and the moves between them."""

    def __init__(self, scheme: Scheme) -> None:
        searches = sorted(scheme.searches)
        self.demands = Demands()
        self._first_parts = [search.order[0] for search in searches]
        # For each part and search, the bounds on spans that begin at that part.
        self._beginning: list[list[list[Bound]]] = [[[] for _ in searches] for _ in range(scheme.parts + 1)]
        for number, search in enumerate(searches):
            for (begin, end), low, high in zip(search.spans(), search.lower, search.upper, strict=True):
                self._beginning[begin][number].append((end - begin, low, high))
        self._added = cache(self._demands_beginning)
        self.start = self._next_part(State(-1, scheme.errors, frozenset(), (SATISFIED,) * len(searches)))

    def moves(self, state: State) -> Iterator[State]:
        yield self._next_part(state)
        if state.errors_left:
            after_error = self.demands.after_error
            started = frozenset(map(after_error, state.started)) - {IMPOSSIBLE}
            yield State(state.part, state.errors_left - 1, started, tuple(map(after_error, state.waiting)))

    def _next_part(self, state: State) -> State:
        part, after_part = state.part + 1, self.demands.after_part
        waiting = tuple(map(after_part, state.waiting, self._added(part, state.errors_left)))
        starting = self._first_parts.count(part)
        started = {*(after_part(demand, SATISFIED) for demand in state.started), *waiting[:starting]}
        return State(part, state.errors_left, self._loosest(started - {IMPOSSIBLE}), waiting[starting:])

    def _demands_beginning(self, part: int, errors_left: int) -> list[int]:
        """What each waiting search adds at `part`, less the upper bounds that can no longer be broken."""
        return [
            IMPOSSIBLE
            if any(low > errors_left for _, low, _ in bounds)
            else self.demands.of(
                (w, low, high if high < errors_left else UNBOUNDED) for w, low, high in bounds
            )
            for first_part, bounds in zip(self._first_parts, self._beginning[part], strict=True)
            if first_part >= part
        ]

    def _loosest(self, demands: Iterable[int]) -> frozenset[int]:
        """Drop each demand that implies another: one covering search is enough."""
        implies = self.demands.implies
        kept: list[int] = []
        for demand in sorted(demands):
            self.demands.work += 2 * len(kept)
            if not any(implies(demand, other) for other in kept):
                kept = [*(other for other in kept if not implies(other, demand)), demand]
        return frozenset(kept)


def missed_distribution(scheme: Scheme, max_work: int = MAX_WORK) -> tuple[int, ...] | None:
    """Errors for each part, at most `scheme.errors` in all, that no search covers; None if lossless.

    The searches must be connected.
    """
    graph = StateGraph(scheme)
    reached_from: dict[State, State | None] = {graph.start: None}
    stack = [graph.start]
    work = 0
    while stack:
        state = stack.pop()
        if SATISFIED in state.started:
            continue
        if not state.started and state.waiting.count(IMPOSSIBLE) == len(state.waiting):
            return _distribution(state, reached_from, scheme.parts)
        for following in graph.moves(state):
            work += 20 + len(following.waiting) + 4 * len(following.started)
            if following not in reached_from:
                reached_from[following] = state
                stack.append(following)
        if work + graph.demands.work > max_work:
            raise ProofTooLarge(
                f"the scheme is too irregular to be proved lossless for k = {scheme.errors}; "
                "use fewer parts or searches, or a built-in scheme"
            )
    return None


def _distribution(state: State, reached_from: dict[State, State | None], parts: int) -> tuple[int, ...]:
    errors = [0] * parts
    while (previous := reached_from[state]) is not None:
        errors[previous.part] += previous.errors_left - state.errors_left
        state = previous
    return tuple(errors)
