"""The distinct versions of an oligo's site, and how many genomes have each."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pcr.diagnosis import Finding, is_hidden, views_of
from moverb_cli.analysis.pcr.drawing import Drawing, aligned, letter_by_letter
from moverb_cli.analysis.pcr.inspection import BINDS, DIFFERS
from moverb_cli.analysis.pcr.sites import Sites, best_of_each
from moverb_cli.index.circles import letters_around
from moverb_cli.index.contents import Index
from moverb_cli.index.text import Text, letters_between
from moverb_cli.jit import Array
from moverb_cli.readers.letters import reverse_complement

OFF_THE_END = b"?"


class Versions(NamedTuple):
    found: dict[Drawing, int]  # with their genomes, the commonest first
    hidden: int  # genomes in which the site lies in a gap
    missing: int  # genomes with nothing like it


def _letters_in(text: Text, view: Array, length: int) -> bytes:
    origin, step, low, high, is_circular = view.tolist()
    begin = origin if step > 0 else origin - length + 1
    if is_circular:
        letters = letters_around(text, low, high, begin, begin + length).tobytes()
    else:
        letters = letters_between(text, max(begin, low), min(begin + length, high)).tobytes()
        letters = (OFF_THE_END * (low - begin) + letters).ljust(length, OFF_THE_END)
    return letters if step > 0 else reverse_complement(letters)


def versions_of(
    index: Index, oligo: bytes, sites: Sites, used: Array, finding: Finding, indels: bool
) -> Versions:
    """`used` numbers the sites that are part of a product. A genome without one shows its best site."""
    count, verdicts = len(index.genomes.names), finding.verdicts
    lacks_product = np.bincount(sites.genome[used], minlength=count) == 0
    best = best_of_each(sites.genome, sites.errors, count)
    shows_best = lacks_product & (verdicts == BINDS) & (best >= 0)
    shown = sites.take(np.concatenate([used, best[shows_best]]))
    genomes_of: dict[Drawing, list[Array]] = defaultdict(list)

    order = np.argsort(shown.spelling, kind="stable")
    firsts = np.unique(shown.spelling[order], return_index=True)[1]
    examples = shown.take(order[firsts])
    views, sharers = views_of(examples, index.sequences.starts), np.split(shown.genome[order], firsts[1:])
    for number, view in enumerate(views):
        site = _letters_in(index.text, view, int(examples.end[number] - examples.begin[number]))
        errors = int(examples.errors[number])
        drawing = aligned(oligo, site, errors) if indels else letter_by_letter(oligo, site)
        genomes_of[drawing].append(sharers[number])

    is_read = lacks_product & ~shows_best & (verdicts >= DIFFERS)
    readings: dict[bytes, list[int]] = defaultdict(list)
    for genome in np.flatnonzero(is_read).tolist():
        readings[_letters_in(index.text, finding.views[genome], len(oligo))].append(genome)
    for letters, members in readings.items():
        genomes_of[letter_by_letter(oligo, letters)].append(np.array(members))

    counts = {drawing: len(np.unique(np.concatenate(lists))) for drawing, lists in genomes_of.items()}
    found = dict(sorted(counts.items(), key=lambda item: (-item[1], item[0].errors, item[0])))
    rest = verdicts[lacks_product & ~shows_best & ~is_read]
    hidden = int(is_hidden(rest).sum())
    return Versions(found, hidden, len(rest) - hidden)
