"""The seeds of reads of any length: each is surveyed in chunks, as if those were patterns of their own."""

import numpy as np

from moverb_cli.index.arrays import runs_of
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.hits import NOT_FOUND, make_hits
from moverb_cli.search.patterns import code_table, encoded, no_patterns
from moverb_cli.search.plan import STEP
from moverb_cli.search.survey import PIECE, SEED, SURVEY, Surveys, Task, run_surveys
from moverb_cli.search.traversal.following import LANES
from moverb_cli.search.traversal.nodes import Space, make_frontier


class StretchFinder:
    def __init__(self, index: Index, strands: int, shortest: int, chunk: int) -> None:
        self._index, self._shortest, self._chunk = index, shortest, chunk
        self._table, self._seeds = code_table(index.letters, index.radix), np.empty(0, SEED)
        self.patterns, self._frontier = no_patterns(strands), make_frontier(LANES, 0, len(index.letters))

    def seeds_of(self, reads: ReadBatch) -> Array:
        """SEED, by pattern and column. `patterns` then has the reads."""
        self.patterns, _ = encoded(reads, self._table, self.patterns)
        index, starts = self._index, self.patterns.starts
        chunks = -(-np.diff(starts) // self._chunk)
        ordinals, owners = runs_of(np.zeros_like(chunks), chunks)
        columns = ordinals * self._chunk
        chunked = self.patterns._replace(starts=np.append(starts[owners] + columns, starts[-1]), strands=1)
        self._seeds, found = with_room(self._seeds, starts[-1] // self._shortest), np.zeros(1, np.int64)
        count, steps = len(owners), np.empty(0, STEP)
        records, pieces = np.zeros(count, SURVEY), np.empty((count, 0), PIECE)
        surveys = Surveys(records, pieces, self._seeds, found, self._shortest, 0, may_overshoot=False)
        task = Task(chunked, surveys, np.arange(count), np.full(count, NOT_FOUND), np.empty(LANES, np.int64))
        space = Space(index.move, index.skips, index.seeds, chunked.codes, steps, self._frontier, False)
        run_surveys(space, task, make_hits(0))
        seeds = self._seeds[: found[0]]
        seeds = seeds.take(np.argsort(chunked.starts[seeds["pattern"]] + seeds["column"]))
        seeds["column"] += columns[seeds["pattern"]]
        seeds["pattern"] = owners[seeds["pattern"]]
        return seeds
