"""--local: clipped alignments with affine gaps, on every sequence of the collection."""

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import AlignmentBatch
from moverb_cli.mapping.choosing import Chooser, Chosen
from moverb_cli.mapping.finishing import Finisher
from moverb_cli.mapping.local.finder import DraftFinder
from moverb_cli.mapping.local.quality import Unlocated, grade
from moverb_cli.mapping.local.rescue import windows_for
from moverb_cli.mapping.local.shortlist import Shortlister
from moverb_cli.mapping.local.templates import TemplateSearch
from moverb_cli.mapping.locating.locator import Locator
from moverb_cli.mapping.pairing.pairer import Pairer, mates_of, pairer_for
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.readers.read_batch import ReadBatch


class Local:
    def __init__(self, search: ReadSearch) -> None:
        self._search, self._finder = search, DraftFinder(search)
        self._templates = TemplateSearch(search, self._finder)
        self._shortlister = Shortlister(search.settings, self._finder)
        self._locator, self._pairer = Locator(search, self._shortlister), pairer_for(search)
        self._chooser, self._finisher = Chooser(search), Finisher(search)

    def map(self, reads: ReadBatch) -> AlignmentBatch:
        return self._finisher.finish(reads, self.choose(reads))

    def choose(self, reads: ReadBatch) -> Chosen:
        finder, shortlister, locator, pairer = self._finder, self._shortlister, self._locator, self._pairer
        finder.start_batch(self._search.run(reads))
        without_runner_up = finder.seek_runners_up()
        self._templates.complete_best(finder.extend(also_seeded=without_runner_up))
        shortlister.start_batch()
        locator.table.start_batch(reads)
        if pairer:
            self._rescue(pairer, pairer.apart(pairer.locate_and_count(locator)))
        else:
            locator.locate(np.arange(len(reads.records)))
        choice = self._chooser.choose(locator.candidates, pairer)
        unlocated = Unlocated(shortlister.shortlist.bounds, shortlister.rivals)
        grade(locator.candidates, choice, self._search.settings.scores, pairer, unlocated)
        choice.outcomes["found_by"] = finder.found_by()
        return Chosen(locator.candidates, choice)

    def _rescue(self, pairer: Pairer, pairs: Array) -> None:
        """Seek each mate of these pairs beside the other's best loci. Weak alignments count if they pair."""
        finder, shortlister, locator = self._finder, self._shortlister, self._locator
        weak = finder.retry_weakly(pairs)
        shortlister.relist(weak)
        locator.locate(weak)

        mates, bounds = mates_of(pairs), shortlister.shortlist.bounds
        sought = mates[(bounds[mates ^ 1, 0] < bounds[mates ^ 1, 2]) & finder.can_extend[mates]]
        added = finder.rescue(windows_for(sought, locator.candidates, self._search.lengths, pairer.pairing))
        owners = added["pattern"].astype(np.int64) // self._search.settings.strands
        order = np.lexsort((added["cost"], owners))
        rescued, cheapest = np.unique(owners[order], return_index=True)
        has_tied_partner = shortlister.best_occurrences[rescued ^ 1] > 1
        self._templates.complete(added[order[cheapest]][has_tied_partner])
        shortlister.relist(rescued, keeps_all=True)
        pairer.count_plainly(locator, np.unique(rescued >> 1))

        apart = mates_of(pairer.apart(pairs))
        unconfirmed = apart[~finder.has_own_draft[apart] & finder.pool.has_draft()[apart]]
        bounds[unconfirmed] = pairer.totals[unconfirmed >> 1] = 0
        locator.locate(unconfirmed)
