"""The seeds of reads of any length: each is surveyed in chunks, as if those were patterns of their own."""

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.index.extension import make_children
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.hits import NOT_FOUND, make_hits
from moverb_cli.search.patterns import CODE_PADDING, COMPLEMENT, Patterns, code_table, encode
from moverb_cli.search.plan import STEP
from moverb_cli.search.survey import PIECE, SEED, SURVEY, Surveys, Task, run_surveys
from moverb_cli.search.traversal.following import LANES
from moverb_cli.search.traversal.nodes import NODE, PROGRESS, TRAIL, Frontier, Space


class StretchFinder:
    def __init__(self, index: Index, strands: int, shortest: int, chunk: int) -> None:
        self._index, self._shortest, self._chunk = index, shortest, chunk
        table = code_table(index.letters, index.radix)
        self._tables, self._seeds = np.array([table, table[COMPLEMENT]]), np.empty(0, SEED)
        self.patterns = Patterns(
            np.empty(1, np.uint16), np.empty(1, np.int64), strands, gap=0, exact_5=0, exact_3=0
        )
        children = make_children(len(index.letters))
        self._frontier = Frontier(
            np.empty(LANES, NODE), np.empty((LANES, 0), TRAIL), children, np.zeros(1, PROGRESS)
        )

    def seeds_of(self, reads: ReadBatch) -> Array:
        """SEED, by pattern and column. `patterns` then has the reads."""
        index, strands = self._index, self.patterns.strands
        letters, count = strands * int(reads.records["length"].sum()), strands * len(reads.records)
        self.patterns = self.patterns._replace(
            codes=with_room(self.patterns.codes, letters + 2 * CODE_PADDING),
            starts=np.empty(count + 1, np.int64),
        )
        encode(reads, self._tables, True, self.patterns, np.empty(len(reads.records), np.bool_))
        starts = self.patterns.starts
        chunks = -(-np.diff(starts) // self._chunk)
        owners = np.repeat(np.arange(count), chunks)
        columns = (np.arange(len(owners)) - (np.cumsum(chunks) - chunks)[owners]) * self._chunk
        chunked = self.patterns._replace(starts=np.append(starts[owners] + columns, starts[-1]), strands=1)
        self._seeds, found = with_room(self._seeds, letters // self._shortest), np.zeros(1, np.int64)
        surveys = Surveys(
            np.zeros(len(owners), SURVEY),
            np.empty((len(owners), 0), PIECE),
            self._seeds,
            found,
            self._shortest,
            0,
            False,
        )
        task = Task(
            chunked,
            surveys,
            np.arange(len(owners)),
            np.full(len(owners), NOT_FOUND),
            np.empty(LANES, np.int64),
        )
        space = Space(
            index.move, index.skips, index.seeds, chunked.codes, np.empty(0, STEP), self._frontier, False
        )
        run_surveys(space, task, make_hits(0))
        seeds = self._seeds[: found[0]]
        seeds = seeds.take(np.argsort(chunked.starts[seeds["pattern"]] + seeds["column"]))
        seeds["column"] += columns[seeds["pattern"]]
        seeds["pattern"] = owners[seeds["pattern"]]
        return seeds
