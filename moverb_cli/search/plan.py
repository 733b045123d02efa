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
from moverb_cli.jit.records import Bool, Int8, Int32, UInt8, record_type
from moverb_cli.search import schemes

LEFT, RIGHT = -1, 1
NO_EDGE = -1


class Step(NamedTuple):
    edge: Int32  # at which the part is complete
    phase_edge: Int32  # at which the phase is
    due: Int32  # an error in this step or before it must be followed by another before this edge; or NO_EDGE
    lower: UInt8  # bounds on the errors up to `edge`
    upper: UInt8
    stride: Int8  # LEFT or RIGHT
    ends_phase: Bool
    closing: Bool
    ends_search: Bool


class Search(NamedTuple):
    step: Int32  # its first
    anchor_edge: Int32  # where it starts, with the empty string
    error_edge: Int32  # where its first phase first needs an error, or NO_EDGE
    parts: Int32  # or 0 if its edges are columns, as in a guide
    errors: Int32  # k


STEP, SEARCH = record_type(Step), record_type(Search)


class Plan(NamedTuple):
    steps: Array  # STEP
    searches: Array  # SEARCH
    first_search: Array  # int64: scheme i has the searches first_search[i]..first_search[i + 1]
    scheme_steps: int  # those of all schemes. Any others, and any further searches, are room for guides.


def _strides(search: schemes.Search) -> list[int]:
    """The first part is matched towards the second, which saves a direction switch."""
    strides = [RIGHT if part > search.order[0] else LEFT for part in search.order[1:]]
    return [*(strides[:1] or [LEFT]), *strides]


def _steps(search: schemes.Search) -> Iterator[Step]:
    parts, strides = len(search.order), _strides(search)
    edges = [part + (stride == RIGHT) for part, stride in zip(search.order, strides, strict=True)]
    phase_ends = [step for step in range(parts) if step + 1 == parts or strides[step + 1] != strides[step]]
    for step in range(parts):
        last = next(end for end in phase_ends if end >= step)
        edge, lower, upper = edges[last], search.lower[step], search.upper[step]
        ends_phase, closing, ends_search = step == last, edge in (0, parts), step + 1 == parts
        yield Step(edges[step], edge, NO_EDGE, lower, upper, strides[step], ends_phase, closing, ends_search)


def _error_edge(search: schemes.Search) -> int:
    for part, stride, lower in zip(search.order, _strides(search), search.lower, strict=True):
        if stride == RIGHT or lower:
            return part if stride == LEFT else NO_EDGE
    return NO_EDGE


def make_plan(served: Iterable[tuple[int, schemes.Scheme]]) -> Plan:
    """Each scheme comes with the k that it is to serve."""
    steps: list[Step] = []
    searches = []
    first_search = [0]
    for errors, scheme in served:
        for search in scheme.searches:
            anchor_edge = search.order[0] + (_strides(search)[0] == LEFT)
            searches.append((len(steps), anchor_edge, _error_edge(search), len(search.order), errors))
            steps += _steps(search)
        first_search.append(len(searches))
    firsts = np.array(first_search, np.int64)
    return Plan(np.array(steps, STEP), np.array(searches, SEARCH), firsts, scheme_steps=len(steps))
