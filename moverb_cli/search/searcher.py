"""The owner of one thread's search buffers: it runs the kernels and grows what they run out of."""

import functools
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from moverb_cli.dp.alignments import EDIT
from moverb_cli.dp.codes import SET_BITS
from moverb_cli.dp.edit import BAND_SLACK, CELL
from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.ceilings import Ceilings
from moverb_cli.search.hits import NO_HIT, NOT_FOUND, make_hits, rehash
from moverb_cli.search.matches import FINDING, Matches, make_sweep, resolve_hits
from moverb_cli.search.memos import Memory, Memos, make_memos, recall, remember
from moverb_cli.search.patterns import CODE_PADDING, code_table, encoded, no_patterns
from moverb_cli.search.planning import (
    guiding_for,
    is_surveyed,
    looks_viral,
    plan_for,
    seed_length,
    with_room_for_guides,
)
from moverb_cli.search.rules import Rules
from moverb_cli.search.survey import PIECE, SEED, SURVEY, Surveys, Task, run_surveys
from moverb_cli.search.traceback import MATCH, Tracer
from moverb_cli.search.traversal.explore import FINISHED, NEEDS_NODES, explore, explore_with_exact_ends
from moverb_cli.search.traversal.following import LANES
from moverb_cli.search.traversal.nodes import TRAIL, Space, make_frontier
from moverb_cli.search.traversal.starts import START, Job, list_starts

FEWEST_RECALLED = 1000  # reads at once. A small job need not compile the kernels of memos.py
SPARING_SHARE = 16  # a sparing search of one read adds up to this part of the limit on hits


class Searcher:
    """Every buffer starts tiny, so that each run exercises their growth."""

    def __init__(self, index: Index, rules: Rules, may_overshoot: bool = False) -> None:
        """With `may_overshoot`, the interval of an exact match may be that of a longer string."""
        self._index, self._rules, k = index, rules, rules.max_errors
        self._table = code_table(index.letters, index.radix, rules.iupac and index.alphabet == "dna")
        self._explore = explore_with_exact_ends if rules.indels and rules.has_exact_ends else explore
        self.patterns = no_patterns(rules.strands, 2 * k + 1, rules.exact_5, rules.exact_3)
        self._starts, self._guiding = np.empty(0, START), guiding_for(index, rules)
        self._seeds, self._shortest_seed = np.empty(0, SEED), seed_length(index)
        self._memos, self._is_surveyed = make_memos(index, rules), is_surveyed(rules)
        # In a large genome few variants are walked, so a survey pays only after two rungs have failed.
        self._surveys_early = looks_viral(index)
        # A deeper search finds the hit again, and only with indels are such twins merged.
        self._may_overshoot, self._planned_errors = may_overshoot and rules.indels, -1
        self._stalled = np.empty(LANES, np.int64)
        self._frontier = make_frontier(LANES, k, len(index.letters))
        self._progress = self._frontier.progress[0]
        self._hits = make_hits(k)
        self._sweep = make_sweep(0)
        self._text, self._cells = np.empty(1, np.uint16), np.empty(1, CELL)
        self.matches = Matches(np.empty(1, MATCH), np.empty(1, EDIT), np.empty(0, FINDING), np.empty(0))
        self.match_count = 0
        self.search_seconds = 0.0
        self._has_sets = self._is_sparing = self.is_cut_short = False
        self._hit_limit = 0

    @property
    def hit_count(self) -> int:
        return int(self._progress["hits"])

    @property
    def extensions(self) -> int:
        return int(self._progress["extensions"])

    def load(self, reads: ReadBatch, errors: Array, hit_limit: int, is_sparing: bool = False) -> None:
        """Begin a batch of reads, each with its k.

        At the limit on hits a search raises BatchTooLargeError. A sparing one stops well before it.
        """
        lengths, patterns = reads.records["length"], self.patterns
        if self._rules.has_exact_ends:
            errors = np.where(lengths > patterns.exact_5 + patterns.exact_3, errors, 0)
        count, longest, most_errors = len(lengths) * patterns.strands, int(lengths.max()), int(errors.max())
        self.patterns, self.matchless = encoded(reads, self._table, patterns)
        if self._rules.iupac:
            self._make_room_for_sets(longest, most_errors)
        latest, least_errors = np.full(count, NO_HIT), np.full(count, NOT_FOUND)
        self._hits = self._hits._replace(latest=latest, least_errors=least_errors)
        surveyed, letters = count * self._is_surveyed, int(self.patterns.starts[-1]) * self._is_surveyed
        self._seeds = with_room(self._seeds, letters // self._shortest_seed)
        self._surveys = Surveys(
            records=np.zeros(surveyed, SURVEY),
            pieces=np.empty((surveyed, most_errors + 1), PIECE),
            seeds=self._seeds,
            seed_count=np.zeros(1, np.int64),
            shortest_seed=self._shortest_seed,
            least_shrunk=self._guiding.usual + 2,
            may_overshoot=self._may_overshoot,
        )
        self._text = with_room(self._text, longest + 2 * CODE_PADDING)
        self._cells = with_room(self._cells, (longest + 1) * (most_errors + BAND_SLACK))
        findings = np.zeros(len(lengths), FINDING)
        findings["errors"], findings["searched"] = errors, -1
        self.matches = self.matches._replace(findings=findings, bounds=np.zeros((len(lengths), 3), np.int64))
        self._lengths = lengths
        if most_errors > self._planned_errors:
            self._plan = with_room_for_guides(plan_for(self._rules.scheme, most_errors))
            self._planned_errors = most_errors
            self._starts = np.empty(2 * len(self._plan.searches), START)
        self._progress["hits"] = self._progress["extensions"] = self.match_count = 0
        self._hit_limit, self._is_sparing = hit_limit, is_sparing
        self.search_seconds, self.is_cut_short = 0.0, False

    def least_errors(self) -> Array:
        """The least distance found for each read so far, or NOT_FOUND."""
        least, strands = self._hits.least_errors, self.patterns.strands
        return np.minimum(least[::strands], least[strands - 1 :: strands])

    def likely_distances(self, reads: Array) -> Array:
        """The errors with which to search each of these reads next, or 0 where there is no good guess."""
        errors = self.matches.findings["errors"][reads]
        likely = np.zeros_like(reads)
        strands = self.patterns.strands
        if not self._is_surveyed or self._index.locate == "none":
            return likely
        self._survey(reads, errors)
        pieces = self._surveys.records["pieces"]
        is_possible = np.minimum(pieces[reads * strands], pieces[reads * strands + strands - 1]) <= errors
        if is_possible.any():
            possible, most = reads[is_possible], errors[is_possible]
            likely[is_possible] = self._ceilings.of(self.patterns, self._surveys, possible, most)
        # Without a guide, each error makes a search many times as dear, so none is to be skipped.
        has_guide = self._lengths[reads] > likely * self._guiding.shortest
        return np.where(is_possible, likely * has_guide, errors)

    def seeds_of(self, reads: Array) -> Array:
        """SEED. Their surveys go on to the end, but not on a strand without seeds if the other has plenty."""
        surveys, strands = self._surveys, self.patterns.strands
        if self._is_surveyed:
            numbers, seeded = self._patterns_of(reads), surveys.records["seeded"]
            self._finish_surveys(numbers[seeded[numbers] > 0])
            is_poor = 2 * seeded[numbers].sum(axis=0) < self._lengths[reads]
            self._finish_surveys(numbers[:, is_poor].ravel())
        seeds, is_wanted = surveys.seeds[: surveys.seed_count[0]], np.zeros(len(self._lengths), np.bool_)
        is_wanted[reads] = True
        return seeds[is_wanted[seeds["pattern"] // strands]]

    def search(self, reads: Array, errors: Array) -> None:
        """Find every hit of `reads[i]` up to distance `errors[i]`, unless that has been done."""
        searched = self.matches.findings["searched"]
        wanted = errors > searched[reads]
        reads, errors = reads[wanted], errors[wanted]
        if not len(reads):
            return
        needs_survey = (errors == 0) | (searched[reads] > 0) | self._surveys_early
        searched[reads] = errors
        if self._memos is not None and len(reads) >= FEWEST_RECALLED and not errors.any():
            self._survey_unless_remembered(reads, self._memos)
        elif self._is_surveyed:
            self._survey(reads[needs_survey], errors[needs_survey])
        if self._is_surveyed:
            reads, errors = reads[errors > 0], errors[errors > 0]
        while len(reads):  # if sparing, one at a time, so that neither mate can leave the other without hits
            done = self._explore_some(reads[:1] if self._is_sparing else reads, errors)
            reads, errors = reads[done:], errors[done:]

    def resolve(self, reads: Array, cutoffs: Array) -> None:
        """Give `reads[i]` its matches up to distance `cutoffs[i]`, in place of any that it had."""
        count = self.hit_count
        records, edits, findings, bounds = self.matches
        findings["cutoff"][reads] = cutoffs
        kept = 0 if len(reads) == len(findings) else self.match_count
        records = with_room(records, kept + count, kept)
        edits_a_hit = self._rules.max_errors + 1
        edits = with_room(edits, count * edits_a_hit, len(edits) * (kept > 0))
        self.matches = Matches(records, edits, findings, bounds)
        if len(self._sweep.traced) < count:
            self._sweep = make_sweep(2 * count)
        tracer = Tracer(self.patterns, self._hits, self._text, self._cells, self._rules.indels, edits_a_hit)
        self.match_count = resolve_hits(self._index.move, tracer, self._sweep, self.matches, reads, kept)

    @functools.cached_property
    def _ceilings(self) -> Ceilings:
        return Ceilings(self._index)

    @contextmanager
    def _timed(self) -> Iterator[None]:
        began = time.thread_time()
        yield
        self.search_seconds += time.thread_time() - began

    def _patterns_of(self, reads: Array) -> Array:
        """int64[strand, read]"""
        return self.patterns.strands * reads + np.arange(self.patterns.strands)[:, None]

    def _survey(self, reads: Array, errors: Array) -> None:
        if len(reads):
            strands = self.patterns.strands
            self._make_room_for_hits(strands * int(np.count_nonzero(errors == 0)))
            self._run_surveys(self._patterns_of(reads).ravel(), np.concatenate([errors] * strands))

    def _finish_surveys(self, numbers: Array) -> None:
        self._run_surveys(numbers, np.full(len(numbers), NOT_FOUND))

    def _run_surveys(self, numbers: Array, errors: Array) -> None:
        task = Task(self.patterns, self._surveys, numbers, errors, self._stalled)
        with self._timed():
            run_surveys(self._space(), task, self._hits)

    def _survey_unless_remembered(self, reads: Array, memos: Memos) -> None:
        self._make_room_for_hits(len(reads))
        memory = Memory(memos, self.patterns, self._hits, self._frontier.progress)
        slots, is_recalled = np.empty(len(reads), np.int64), np.empty(len(reads), np.bool_)
        recall(memory, reads, slots, is_recalled)
        reads, slots = reads[~is_recalled], slots[~is_recalled]
        self._survey(reads, np.zeros_like(reads))
        remember(memory._replace(hits=self._hits), reads, slots)

    def _explore_some(self, reads: Array, errors: Array) -> int:
        """As many of the reads as the plan has room for. Return their number."""
        job = Job(self.patterns, self._plan, self._index.seeds, self._starts, self._rules.indels)
        with self._timed():
            done, count = list_starts(job, self._surveys, self._guiding, reads, errors)
            if count:
                self._run(job._replace(starts=self._starts[:count]))
        return done

    def _run(self, job: Job) -> None:
        self._progress["next_start"] = self._progress["nodes"] = 0
        room = self._hit_limit
        if self._is_sparing:
            room = self.hit_count + LANES + 1 + self._hit_limit // SPARING_SHARE
        while True:
            hits = self._hits._replace(records=self._hits.records[:room])
            status = self._explore(self._space(), job, hits, self._stalled)
            if status == NEEDS_NODES:
                self._grow_frontier()
            elif status == FINISHED:
                return
            elif len(hits.records) < room:
                self._grow_hits()
            elif self._is_sparing:
                self.is_cut_short = True
                return
            else:
                raise BatchTooLargeError(f"matches more than {self._hit_limit:,} distinct strings; lower -k")

    def _space(self) -> Space:
        index, codes, steps = self._index, self.patterns.codes, self._plan.steps
        return Space(index.move, index.skips, index.seeds, codes, steps, self._frontier, self._has_sets)

    def _make_room_for_sets(self, longest: int, errors: int) -> None:
        """A trail then has a mark for each set that is passed, and for each change of diagonal."""
        starts = self.patterns.starts
        is_set = self.patterns.codes[: starts[-1]] & SET_BITS > 0
        sets = int(np.add.reduceat(is_set, starts[:-1], dtype=np.int64).max())
        diagonals = (errors + 1) * (2 * errors + 1) if self._rules.indels else errors + 1
        marks, self._has_sets = min((sets + 1) * diagonals, longest + errors + 1), sets > 0
        if marks > self._hits.trails.shape[1]:
            frontier, hits = self._frontier, self._hits
            self._frontier = frontier._replace(trails=np.empty((len(frontier.nodes), marks), TRAIL))
            self._hits = hits._replace(trails=np.empty((len(hits.records), marks), TRAIL))

    def _grow_frontier(self) -> None:
        frontier, used, room = self._frontier, int(self._progress["nodes"]), 2 * len(self._frontier.nodes)
        nodes, trails = with_room(frontier.nodes, room, used), with_room(frontier.trails, room, used)
        self._frontier = frontier._replace(nodes=nodes, trails=trails)

    def _make_room_for_hits(self, more: int) -> None:
        while len(self._hits.records) < self.hit_count + more:
            self._grow_hits()

    def _grow_hits(self) -> None:
        hits, used, room = self._hits, self.hit_count, 2 * len(self._hits.records)
        self._hits = hits._replace(
            records=with_room(hits.records, room, used),
            trails=with_room(hits.trails, room, used),
            buckets=np.zeros(2 * room, np.uint32),
        )
        rehash(self._hits, used)
