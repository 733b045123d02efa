"""The plan of a run: a scheme for each k, and room for the guides that replace them where they can."""

import functools
import math

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.jit.buffers import with_room
from moverb_cli.search.guides import Guiding, make_guiding
from moverb_cli.search.plan import Plan, make_plan
from moverb_cli.search.rules import Rules
from moverb_cli.search.schemes import scheme_source

GUIDE_SEARCHES, GUIDE_STEPS = 1 << 12, 1 << 15  # at a time: enough for any read, and in 0.7 MB
RARE_LETTERS = 3  # past those that occur once by chance, after which few strings do
SEED_LETTERS = 5  # likewise, so that one seed in 1,000 is spurious
LONGEST_SEED = 19  # that is ever asked for, as in bwa mem
SHORTEST_SEED = 10  # a shorter string occurs by chance even in a virus
SMALL_GENOME = 200_000  # letters at most, on average, as in viruses
MANY_LONG = 10  # sequences past that: more than a viral collection has decoys
_schemes = functools.cache(scheme_source)


@functools.cache
def plan_for(scheme: str | None, errors: int) -> Plan:
    """Its scheme k is the user's for k errors."""
    return make_plan((k, _schemes(scheme)(k)) for k in range(errors + 1))


def with_room_for_guides(plan: Plan) -> Plan:
    steps, searches = len(plan.steps), len(plan.searches)
    return plan._replace(
        steps=with_room(plan.steps, steps + GUIDE_STEPS, steps),
        searches=with_room(plan.searches, searches + GUIDE_SEARCHES, searches),
    )


def is_surveyed(rules: Rules) -> bool:
    return rules.scheme is None and not (rules.iupac or rules.has_exact_ends)


def chance_length(index: Index) -> float:
    """Of a string that occurs about once by chance."""
    return float(np.log(index.runs[0]) / np.log(max(index.radix, 2)))


def has_small_genomes(index: Index) -> bool:
    return index.move.text_length <= SMALL_GENOME * len(index.genomes.names)


def looks_viral(index: Index) -> bool:
    """Bacterial drafts in one file pass for small genomes, a contig each, but some of those are long."""
    return has_small_genomes(index) and (index.sequence_lengths() > SMALL_GENOME).sum() < MANY_LONG


def seed_length(index: Index, rare_letters: int = SEED_LETTERS) -> int:
    return max(min(math.ceil(chance_length(index)) + rare_letters, LONGEST_SEED), SHORTEST_SEED)


def guiding_for(index: Index, rules: Rules) -> Guiding:
    """Large genomes have repeats, in which a long part spares many branches. In small ones it costs steps."""
    shortest, usual = max(round(chance_length(index)), 1), math.ceil(chance_length(index)) + RARE_LETTERS
    return make_guiding(rules.max_errors, shortest, usual, usual if looks_viral(index) else 2 * usual)
