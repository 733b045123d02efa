"""--lift: local alignments with any genome, reported on the reference.

Its loci are places on the reference, so it needs no count of a read's ties in the collection, and the
reference's list of its repeats says where a runner-up can be.
"""

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import AlignmentBatch
from moverb_cli.mapping.choosing import Chooser, Chosen
from moverb_cli.mapping.finishing import Finisher
from moverb_cli.mapping.lift.lifter import Lifter
from moverb_cli.mapping.local.finder import DraftFinder
from moverb_cli.mapping.local.quality import grade
from moverb_cli.mapping.local.rescue import windows_for
from moverb_cli.mapping.local.tuning import LOCAL
from moverb_cli.mapping.pairing.pairer import Pairer, mates_of, pairer_for
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.readers.read_batch import ReadBatch


class Lift:
    def __init__(self, search: ReadSearch) -> None:
        self._search, self._finder = search, DraftFinder(search)
        self._lifter, self._pairer = Lifter(search, self._finder), pairer_for(search)
        self._chooser, self._finisher = Chooser(search), Finisher(search)

    def map(self, reads: ReadBatch) -> AlignmentBatch:
        return self._finisher.finish(reads, self.choose(reads))

    def choose(self, reads: ReadBatch) -> Chosen:
        finder, lifter, pairer = self._finder, self._lifter, self._pairer
        finder.start_batch(self._search.run(reads))
        finder.extend_quickly()
        lifter.start_batch(reads)
        lifter.lift(np.flatnonzero(finder.has_own_draft))
        if pairer:
            pairs = pairer.start_batch()
            pairer.count(lifter.candidates, pairs)
            self._rescue(pairer, pairer.apart(pairs))
        choice = self._chooser.choose(lifter.candidates, pairer)
        grade(lifter.candidates, choice, self._search.settings.scores, pairer)
        lifter.doubt(choice)
        choice.outcomes["found_by"] = finder.found_by()
        return Chosen(lifter.candidates, choice, lifter.origins(choice))

    def _rescue(self, pairer: Pairer, pairs: Array) -> None:
        """Mates that lie apart may have places that their first samples missed, or beside their partners.

        So they get more samples, then a lower least score, and then a search beside the partner. A mate that
        still lies apart is unmapped if it has only a hit from those last two, or is *lost* (lift/votes.py).
        """
        finder, lifter, mates = self._finder, self._lifter, mates_of(pairs)
        voted = lifter.vote_on(mates[finder.has_own_draft[mates]])
        pairer.count(lifter.candidates, np.unique(voted >> 1))
        pairs = pairer.apart(pairs)
        lifter.lift(finder.retry_weakly(pairs))

        added = finder.rescue(self._windows_beside_partners(pairer, mates_of(pairs)))
        rescued = np.unique(added["pattern"] >> 1).astype(np.int64)
        lifter.requests["may_yield"][rescued] = True
        lifter.lift(rescued)
        pairer.count(lifter.candidates, np.unique(rescued >> 1))

        apart = mates_of(pairer.apart(pairs))
        dropped = apart[~finder.has_own_draft[apart] | lifter.verdicts["is_lost"][apart]]
        lifter.candidates.bounds[dropped] = pairer.totals[dropped >> 1] = 0

    def _windows_beside_partners(self, pairer: Pairer, mates: Array) -> Array:
        """Windows beside the partner, for each mate that fits poorly or lies in a repeat.

        They lie on the reference. A mate that fits poorly also gets them in its partner's own genome.
        """
        candidates, verdicts, partners = self._lifter.candidates, self._lifter.verdicts, mates ^ 1
        is_placed, is_lost = candidates.bounds[:, 0] < candidates.bounds[:, 2], verdicts["is_lost"][mates]
        weak_cost = LOCAL.weak_mismatches * self._search.settings.error_cost
        is_weak = ~is_placed[mates] | (verdicts["own_cost"][mates] > weak_cost)
        is_sought = (is_weak | self._lifter.requests["has_copies"][mates]) & is_placed[partners]
        is_sought &= self._finder.can_extend[mates]
        # A partner that fits the lost mate's lookalike as well as the reference is no reason to move it.
        is_sought &= ~is_lost | (verdicts["unlifted"]["cost"] > verdicts["cost"])[partners]
        lengths, also_in_relatives = self._search.lengths, mates[is_sought & is_weak & ~is_lost]
        on_reference = windows_for(mates[is_sought], candidates, lengths, pairer.pairing)
        in_relatives = windows_for(also_in_relatives, candidates, lengths, pairer.pairing, in_relatives=True)
        return np.concatenate([on_reference, in_relatives])
