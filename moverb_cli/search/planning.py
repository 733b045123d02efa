"""Which scheme searches a pattern.

minU keeps a search from branching while its string is short enough to occur by chance. Where one part is
longer than that, the cost is rather that every search walks the same true hits. The pigeonhole scheme then
does better, since its lower bounds give each hit to one search from the second part on.
"""

import functools

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.search.plan import Plan, make_plan
from moverb_cli.search.rules import Rules
from moverb_cli.search.schemes import scheme_source
from moverb_cli.search.schemes.classic import pigeonhole
from moverb_cli.search.schemes.source import MAX_MINU_ERRORS
from moverb_cli.search.traversal.nodes import NEVER

FEWEST_RUNS = 100_000  # of an index in which the choice is worth making
_schemes = functools.cache(scheme_source)


@functools.cache
def plan_for(scheme: str | None, errors: int) -> Plan:
    """Scheme k is the user's for k errors. Without one, the pigeonhole schemes follow the default ones."""
    schemes = [(k, _schemes(scheme)(k)) for k in range(errors + 1)]
    if scheme is None:
        schemes += [(k, pigeonhole(k)) for k in range(min(errors, MAX_MINU_ERRORS) + 1)]
    return make_plan(schemes)


def least_prefix(index: Index, rules: Rules) -> int:
    """How many exact letters a prefix search needs to be worth choosing, or NEVER if it may not be."""
    is_free = rules.scheme is None and not (rules.iupac or rules.has_exact_ends)
    return int(chance_length(index)) + 2 if is_free else NEVER


def chance_length(index: Index) -> float:
    """Of a string that occurs about once by chance."""
    return float(np.log(index.runs[0]) / np.log(max(index.radix, 2)))


def schemes_for_all_hits(index: Index, rules: Rules, planned: int, errors: Array, lengths: Array) -> Array:
    """Their numbers in `plan_for(rules.scheme, planned)`, for patterns that are likely to have hits."""
    if rules.scheme is not None or rules.iupac or rules.has_exact_ends or index.runs[0] < FEWEST_RUNS:
        return errors
    has_long_parts = lengths >= (errors + 1) * (chance_length(index) + 1)
    return errors + (planned + 1) * (has_long_parts & (errors > 1) & (errors <= MAX_MINU_ERRORS))
