"""The owner of one thread's search buffers: it runs the kernels and grows what they run out of."""

import time
from collections.abc import Callable

import numpy as np

from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.contents import Index
from moverb_cli.index.extension import CHILD
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.search.explore import FINISHED, LANES, NEEDS_NODES, START, Job, explore, list_starts
from moverb_cli.search.hits import HIT, NO_HIT, NOT_FOUND, Hits, rehash
from moverb_cli.search.matches import FINDING, Matches, Sweep, resolve_hits
from moverb_cli.search.nodes import NODE, PROGRESS, TRAIL, Frontier, Space
from moverb_cli.search.patterns import CODE_PADDING, Patterns, code_table, encode
from moverb_cli.search.plan import Plan
from moverb_cli.search.sorting import spare_length
from moverb_cli.search.traceback import BAND_SLACK, CELL, EDIT, MATCH, TraceBuffers, Tracer


class Searcher:
    """Every buffer starts tiny, so that each run exercises their growth."""

    def __init__(
        self, index: Index, plan_for: Callable[[int], Plan], max_errors: int, indels: bool, strands: int
    ) -> None:
        self._index, self._plan_for, self._indels = index, plan_for, indels
        self._table = code_table(index.letters, index.radix)
        self._patterns = Patterns(np.empty(1, np.uint16), np.empty(1, np.int64), strands, 2 * max_errors + 1)
        self._starts = np.empty(1, START)
        self._stalled = np.empty(LANES, np.int64)
        self._frontier = Frontier(
            np.empty(1, NODE),
            np.empty((1, max_errors), TRAIL),
            np.empty(len(index.letters), CHILD),
            np.zeros(1, PROGRESS),
        )
        self._progress = self._frontier.progress[0]
        numbers = np.empty(1, np.int64)
        self._hits = Hits(
            np.empty(1, HIT), np.empty((1, max_errors), TRAIL), np.zeros(2, np.uint32), numbers, numbers
        )
        self._sweep = Sweep(np.empty(0, MATCH), numbers, numbers, numbers, numbers)
        self._trace_buffers = TraceBuffers(np.empty(1, np.uint16), np.empty(1, CELL))
        self.matches = Matches(np.empty(1, MATCH), np.empty((1, max_errors + 1), EDIT), np.empty(0, FINDING))
        self.match_count = 0
        self.search_seconds = 0.0
        self._hit_limit = 0

    @property
    def hit_count(self) -> int:
        return int(self._progress["hits"])

    @property
    def extensions(self) -> int:
        return int(self._progress["extensions"])

    def load(self, text: Array, records: Array, errors: Array, hit_limit: int) -> None:
        """Begin a batch of reads, each with its k."""
        codes, starts, strands, gap = self._patterns
        count, longest, most_errors = len(records) * strands, int(records["length"].max()), int(errors.max())
        codes = with_room(codes, int(records["length"].sum()) * strands + count * gap + 2 * CODE_PADDING)
        self._patterns = Patterns(codes, with_room(starts, count + 1), strands, gap)
        self.matchless = np.empty(len(records), np.bool_)
        encode(text, records, self._table, self._patterns, self.matchless)
        self._hits = self._hits._replace(
            latest=np.full(count, NO_HIT), least_errors=np.full(count, NOT_FOUND)
        )
        self._trace_buffers = TraceBuffers(
            with_room(self._trace_buffers.text, longest + 2 * CODE_PADDING),
            with_room(self._trace_buffers.cells, (longest + 1) * (most_errors + BAND_SLACK)),
        )
        findings = np.zeros(len(records), FINDING)
        findings["errors"], findings["searched"] = errors, -1
        self.matches = self.matches._replace(findings=findings)
        self._plan = self._plan_for(most_errors)
        self._progress["hits"] = self._progress["extensions"] = self.match_count = 0
        self._hit_limit, self.search_seconds = hit_limit, 0.0

    def least_errors(self) -> Array:
        """The least distance found for each read so far, or NOT_FOUND."""
        least, strands = self._hits.least_errors, self._patterns.strands
        return np.minimum(least[::strands], least[strands - 1 :: strands])

    def search(self, reads: Array, errors: Array) -> None:
        """Find every hit of `reads[i]` up to distance `errors[i]`, unless that has been done."""
        searched = self.matches.findings["searched"]
        wanted = errors > searched[reads]
        reads, errors = reads[wanted], errors[wanted]
        if not len(reads):
            return
        searched[reads] = errors
        began, first = time.thread_time(), self._plan.first_search
        self._starts = with_room(
            self._starts, int((first[errors + 1] - first[errors]).sum()) * self._patterns.strands
        )
        job = Job(self._patterns, self._plan, self._index.seeds, self._starts, self._indels)
        job = job._replace(starts=self._starts[: list_starts(job, reads, errors)])
        self._progress["next_start"] = self._progress["nodes"] = 0
        while (status := explore(self._space(), job, self._hits, self._stalled)) != FINISHED:
            if status == NEEDS_NODES:
                self._grow_frontier()
            else:
                self._grow_hits()
        self.search_seconds += time.thread_time() - began

    def resolve(self, reads: Array, cutoffs: Array) -> None:
        """Give `reads[i]` its matches up to distance `cutoffs[i]`, in place of any that it had."""
        count = self.hit_count
        records, edits, findings = self.matches
        findings["cutoff"][reads] = cutoffs
        records = with_room(records, self.match_count + count, self.match_count)
        self.matches = Matches(records, with_room(edits, count, len(edits)), findings)
        if len(self._sweep.drafts) < count:
            room = 2 * count
            order, starts, keys = np.empty((3, room), np.int64)
            self._sweep = Sweep(
                np.empty(room, MATCH), order, starts, keys, np.empty(spare_length(room), np.int64)
            )
        tracer = Tracer(self._patterns, self._hits, self._trace_buffers, self._indels)
        self.match_count = resolve_hits(
            self._index.move, tracer, self._sweep, self.matches, reads, self.match_count
        )

    def _space(self) -> Space:
        return Space(self._index.move, self._patterns.codes, self._plan.steps, self._frontier)

    def _grow_frontier(self) -> None:
        nodes, trails, used = self._frontier.nodes, self._frontier.trails, int(self._progress["nodes"])
        room = 2 * len(nodes)
        self._frontier = self._frontier._replace(
            nodes=with_room(nodes, room, used), trails=with_room(trails, room, used)
        )

    def _grow_hits(self) -> None:
        hits, used, room = self._hits, self.hit_count, 2 * len(self._hits.records)
        if room > self._hit_limit:
            raise BatchTooLargeError(f"matches more than {used:,} distinct strings; lower -k")
        self._hits = hits._replace(
            records=with_room(hits.records, room, used),
            trails=with_room(hits.trails, room, used),
            buckets=np.zeros(2 * room, np.uint32),
        )
        rehash(self._hits, used)
