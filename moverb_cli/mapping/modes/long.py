"""--long: seeds, extensions and chains, on the collection or on the reference. It is a heuristic."""

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import BY_SEEDS, NO_SCORE, OUTCOME, AlignmentBatch
from moverb_cli.mapping.candidates import LocusTable
from moverb_cli.mapping.choosing import Chosen
from moverb_cli.mapping.drafts import NO_LOCUS, loci_of_drafts
from moverb_cli.mapping.finishing import Finisher
from moverb_cli.mapping.long.seeding import LongSeeder
from moverb_cli.mapping.long.stages import LongStages
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.singles import Choice
from moverb_cli.mapping.supplements import Supplements
from moverb_cli.readers.read_batch import ReadBatch


class Long:
    def __init__(self, search: ReadSearch) -> None:
        self._search, self._seeder, self._stages = search, LongSeeder(search), LongStages(search)
        self._table = LocusTable(search.index.sequence_map, search.settings.strands)
        self._finisher = Finisher(search)

    def map(self, reads: ReadBatch) -> AlignmentBatch:
        self.seeds = self._seeder.find(reads)
        self._table.start_batch(reads)
        located = self._seeder.locate(self.seeds)
        self._stages.extend(self._seeder.finder.patterns, located, self._table.tallies)
        parts = self._stages.chain()
        drafts, edits = self._stages.join(parts)
        is_aligned = drafts["alignment"]["span"] > 0
        return self._finisher.finish(reads, *self._choose(parts[is_aligned], drafts[is_aligned], edits))

    def _choose(self, parts: Array, drafts: Array, edits: Array) -> tuple[Chosen, Supplements]:
        """A read's first part is its primary one."""
        count, is_primary = len(self._table.tallies), np.diff(parts["read"], prepend=-1) > 0
        primaries, loci = parts[is_primary], np.full(count, NO_LOCUS)
        mapped, outcomes = primaries["read"], np.zeros(count, OUTCOME)
        outcomes["first_record"] = np.arange(count)
        outcomes["runner_up"] = NO_SCORE
        outcomes["found_by"] = BY_SEEDS
        outcomes["written"][mapped], outcomes["ties"][mapped] = 1, primaries["ties"]
        outcomes["quality"][mapped], loci[mapped] = primaries["quality"], loci_of_drafts(drafts)[is_primary]
        others = parts[~is_primary]
        supplements = Supplements(others["read"], loci_of_drafts(drafts)[~is_primary], others["quality"])
        origins = np.full(count * self._search.settings.lift, NO_LOCUS)
        if self._search.settings.lift:
            named, outlines = self._stages.origins(primaries, self._search.lengths)
            drafts = np.concatenate([drafts, outlines])
            origins[named] = loci_of_drafts(drafts)[len(parts) :]
        choice = Choice(0, 1, 1, outcomes, loci, ranks=np.empty(0, np.int64))
        return Chosen(self._table.candidates(drafts, edits), choice, origins), supplements
