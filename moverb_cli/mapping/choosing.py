"""The stage that chooses among the candidates."""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.mapping.alignment_batch import OUTCOME
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.pairing.pairer import Pairer
from moverb_cli.mapping.pairing.pairs import list_pairs, settle_pairs
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.singles import Choice, choose_singles


class Chosen(NamedTuple):
    """A batch that only needs finishing."""

    candidates: Candidates
    choice: Choice
    origins: Array = np.empty(0, np.int64)  # for each record, the locus that it was lifted from or NO_LOCUS

    def with_drafts(self, drafts: Array, edits: Array) -> "Chosen":
        """They are numbered after the others."""
        old, joined = self.candidates, np.concatenate([self.candidates.drafts, drafts], dtype=drafts.dtype)
        joined["alignment"]["first_edit"][len(old.drafts) :] += len(old.edits)
        return self._replace(candidates=old._replace(drafts=joined, edits=np.append(old.edits, edits)))


class Chooser:
    def __init__(self, search: ReadSearch) -> None:
        self._search, self._loci = search, np.empty(1, np.int64)

    def choose(self, candidates: Candidates, pairer: Pairer | None) -> Choice:
        """Settle each read's outcome, and list the loci of its records."""
        settings, reads = self._search.settings, len(candidates.tallies)
        ranks = np.empty(int(candidates.drafts["cost"].max(initial=0)) + 1, np.int64)
        outcomes = np.empty(reads, OUTCOME)
        choice = Choice(settings.strata, settings.limit, settings.max_hits, outcomes, self._loci, ranks)
        if pairer is None:
            self._loci = with_room(self._loci, int(candidates.bounds.max()) + reads)
            count = choose_singles(candidates, choice._replace(loci=self._loci))
        else:
            task = pairer.task(candidates)
            count = settle_pairs(task, choice, pairer.sequence_marks)
            self._search.check_room(count, "records; set --max-hits")
            self._loci = with_room(self._loci, count)
            list_pairs(task, choice._replace(loci=self._loci))
        return choice._replace(loci=self._loci[:count])
