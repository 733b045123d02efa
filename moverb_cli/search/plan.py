"""Search schemes as flat tables for the kernels.

A pattern is cut into equal *parts*, and *edge* i lies before part i. A *step* matches one part, and a
*phase* is a run of steps in one direction. A phase is *closing* if it runs to an end of the pattern.

    edges     0     1     2     3     4        The search {2,1,3,0} starts at edge 3.
    parts     |  0  |  1  |  2  |  3  |
    phases          <-----------               two steps
                                ------>        closing
              <------                          closing
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.search.schemes import Scheme, Search

LEFT, RIGHT = -1, 1
NO_EDGE = -1
FINE_PARTS = 64  # of a pattern, for the searches of `_prefix_steps`

STEP = np.dtype(
    [
        ("edge", "i4"),  # the edge at which the part is complete
        ("phase_edge", "i4"),  # the edge at which the phase is complete
        ("lower", "i2"),  # bounds on the errors up to `edge`
        ("upper", "i2"),
        ("stride", "i1"),  # LEFT or RIGHT
        ("ends_phase", "?"),
        ("closing", "?"),
        ("ends_search", "?"),
    ]
)
SEARCH = np.dtype(
    [
        ("step", "i4"),  # its first step
        ("anchor_edge", "i4"),  # where it starts, with the empty string
        ("error_edge", "i4"),  # where a first phase to the left first needs an error, or NO_EDGE
        ("parts", "i4"),
        ("errors", "i4"),  # k
    ]
)


class Plan(NamedTuple):
    steps: Array  # STEP
    searches: Array  # SEARCH
    first_search: Array  # int64: scheme i has the searches first_search[i]..first_search[i + 1]
    first_prefix_search: int  # FINE_PARTS of them: the i-th is exact up to edge i, and then allows one error


def _strides(search: Search) -> list[int]:
    """The first part is matched towards the second, which saves a direction switch."""
    strides = [RIGHT if part > search.order[0] else LEFT for part in search.order[1:]]
    return [*(strides[:1] or [LEFT]), *strides]


def _steps(search: Search) -> Iterator[tuple[int, ...]]:
    parts, strides = len(search.order), _strides(search)
    edges = [part + (stride == RIGHT) for part, stride in zip(search.order, strides, strict=True)]
    phase_ends = [step for step in range(parts) if step + 1 == parts or strides[step + 1] != strides[step]]
    for step in range(parts):
        last = next(end for end in phase_ends if end >= step)
        bounds = search.lower[step], search.upper[step]
        yield (
            edges[step],
            edges[last],
            *bounds,
            strides[step],
            step == last,
            edges[last] in (0, parts),
            step + 1 == parts,
        )


def _error_edge(search: Search) -> int:
    for part, stride, lower in zip(search.order, _strides(search), search.lower, strict=True):
        if stride == RIGHT or lower:
            return part if stride == LEFT else NO_EDGE
    return NO_EDGE


def _prefix_steps(edge: int) -> list[tuple[int, ...]]:
    return [
        (edge, FINE_PARTS, 0, 0, RIGHT, False, True, False),
        (FINE_PARTS, FINE_PARTS, 0, 1, RIGHT, True, True, True),
    ]


def make_plan(schemes: Iterable[tuple[int, Scheme]]) -> Plan:
    """Each scheme comes with the k that it is to serve."""
    steps: list[tuple[int, ...]] = []
    searches = []
    first_search = [0]
    for errors, scheme in schemes:
        for search in scheme.searches:
            anchor_edge = search.order[0] + (_strides(search)[0] == LEFT)
            searches.append((len(steps), anchor_edge, _error_edge(search), len(search.order), errors))
            steps += _steps(search)
        first_search.append(len(searches))
    for edge in range(FINE_PARTS):
        searches.append((len(steps), 0, NO_EDGE, FINE_PARTS, 1))
        steps += _prefix_steps(edge)
    return Plan(
        np.array(steps, STEP), np.array(searches, SEARCH), np.array(first_search, np.int64), first_search[-1]
    )
