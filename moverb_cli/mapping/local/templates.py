"""From one local alignment to all the haplotypes that align as well, or better.

Only a few occurrences of a seed are tried, so a draft may lie in a genome that is not the read's nearest,
and says nothing of its ties. Its *template* is the read with the draft's clips and gaps taken out:

    read        a c g G A T - - C A T T G C          lower case is clipped
    text              G A T A A C C T - G C
    template          G A T A A C A T G C            within one mismatch of the text

A lossless Hamming search for the template then gives each distinct string once, with all its occurrences.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.affine import OUTSIDE, Matrix, align_in_band, whole_vectors
from moverb_cli.dp.alignments import moved, spell
from moverb_cli.dp.scores import penalty_of, score_of
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.jit.records import load
from moverb_cli.mapping.drafts import UNLOCATED, draft_of_string
from moverb_cli.mapping.local.finder import DraftFinder
from moverb_cli.mapping.local.pool import FROM_TEMPLATE, Pool, add_draft, has_room
from moverb_cli.mapping.local.tuning import LOCAL
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.readers.read_batch import READ, TEXT_PADDING, ReadBatch
from moverb_cli.search.limits import MAX_STRINGS
from moverb_cli.search.patterns import Patterns, bounds_of
from moverb_cli.search.rules import Rules
from moverb_cli.search.rungs import deepen, find_best
from moverb_cli.search.searcher import Searcher


class Realigner(NamedTuple):
    sources: Array  # DRAFT: the one that each template was made from
    templates: Patterns
    template_edits: Array  # EDIT, of the templates' matches
    reads: Patterns
    letters: Array  # of the index's symbols
    matrix: Matrix
    window: Array  # uint8 scratch
    least_score: int


@kernel
def _spell_templates(
    sources: Array, edits: Array, patterns: Patterns, letters: Array, templates: ReadBatch, errors: Array
) -> None:
    """Write each draft's template, and lower its `errors` to those that it has against the draft's string.

    It has the text's own letters in place of any further mismatches.
    """
    for number in range(len(sources)):
        draft, out = sources[number], templates.text[templates.records[number].sequence :]
        codes = patterns.codes[bounds_of(patterns, draft.pattern)[0] :]
        errors[number] = spell(codes, load(draft.alignment), edits, letters, errors[number], out)


@kernel
def _align_with_strings(matches: Array, done: int, pool: Pool, task: Realigner) -> int:
    """Add a draft for each MATCH of a template, by aligning the read itself with that string."""
    for number in range(done, len(matches)):
        match, scores = matches[number], task.matrix.scores
        source = load(task.sources[match.pattern >> pool.strands - 1])
        is_turned = match.pattern & pool.strands - 1
        first, end = bounds_of(task.reads, source.pattern ^ is_turned)
        lanes = whole_vectors(2 * source.alignment.indels + 1)
        if not has_room(pool, 1, 2 * (end - first) + lanes):
            return number
        clipped = source.alignment.clipped_after if is_turned else source.alignment.clipped_before
        start = (lanes >> 1) + clipped
        for index in range(end - first + lanes):
            task.window[unsigned(index)] = OUTSIDE
        template = task.templates.codes[bounds_of(task.templates, match.pattern)[0] :]
        string = load(match.alignment)
        spell(template, string, task.template_edits, task.letters, 0, task.window[start:])
        codes, free_edit = task.reads.codes[first:end], pool.usage[0].edits
        own = align_in_band(task.matrix, codes, task.window, lanes, pool.edits, free_edit)
        own = moved(own, own.first_edit, own.lead - start, string.span - own.lead + start - own.span)
        cost = penalty_of(scores, own, pool.edits)
        if cost <= source.cost or score_of(scores, own, pool.edits) >= task.least_score:
            add_draft(pool, draft_of_string(own, source.pattern ^ is_turned, cost, match), FROM_TEMPLATE)
    return len(matches)


class TemplateSearch:
    def __init__(self, search: ReadSearch, finder: DraftFinder) -> None:
        self._search, self._finder = search, finder
        rules = Rules(LOCAL.most_template_errors, False, search.settings.strands, None)
        self._searcher = Searcher(search.index, rules)

    def complete_best(self, reads: Array) -> None:
        """Find the ties of the reads' best drafts, where those are not complete."""
        pool = self._finder.pool
        best = pool.best_of(reads[pool.has_draft()[reads]])
        clipped = best["alignment"]["clipped_before"] + best["alignment"]["clipped_after"]
        self.complete(best[(best["position"] != UNLOCATED) | (clipped > 0)])

    def complete(self, sources: Array) -> None:
        """Search for the templates of these drafts, and add a draft for each string that they find."""
        if not len(sources):
            return
        settings = self._search.settings
        letters = self._search.index.letters
        reads = self._search.searcher.patterns
        searcher, pool, records = self._searcher, self._finder.pool, np.zeros(len(sources), READ)
        records["length"] = sources["alignment"]["span"]
        records["sequence"] = np.cumsum(records["length"]) - records["length"]
        templates = ReadBatch(np.empty(records["length"].sum() + TEXT_PADDING, np.uint8), records)
        most = np.minimum(records["length"] // LOCAL.letters_an_error, LOCAL.most_template_errors)
        errors = most.copy()
        _spell_templates(sources, pool.arrays.edits, reads, letters, templates, errors)
        searcher.load(templates, np.minimum(errors + settings.first_slack, most), MAX_STRINGS)
        searched = np.flatnonzero(errors <= most)
        find_best(searcher, searched)
        deepen(searcher, searched, settings.first_slack)
        matrix, window = self._finder.matrix_for(2 * int(sources["alignment"]["indels"].max()) + 1)
        edits, least_score = searcher.matches.edits, settings.least_score
        task = Realigner(sources, searcher.patterns, edits, reads, letters, matrix, window, least_score)
        pool.fill(_align_with_strings, searcher.matches.records[: searcher.match_count], task)
