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

from moverb_cli.dp.affine import OUTSIDE, Bench, align_in_band, whole_vectors
from moverb_cli.dp.alignments import spell
from moverb_cli.dp.scores import score_of
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.mapping.local.drafts import FROM_TEMPLATE, Drafts, add_draft, has_room, next_draft
from moverb_cli.readers.read_batch import READ, TEXT_PADDING, ReadBatch
from moverb_cli.search.matches import Matches
from moverb_cli.search.patterns import Patterns, bounds_of

MOST_ERRORS, LETTERS_AN_ERROR = 13, 12  # a template has the text's own letters in place of further mismatches


class TemplateHits(NamedTuple):
    sources: Array  # MATCH: the draft that each template was made from
    templates: Patterns
    found: Matches


@kernel
def _spell_templates(
    sources: Array, edits: Array, patterns: Patterns, letters: Array, templates: ReadBatch, errors: Array
) -> None:
    for number in range(len(sources)):
        match, out = sources[number], templates.text[templates.records[number].sequence :]
        codes = patterns.codes[bounds_of(patterns, match.pattern)[0] :]
        errors[number] = spell(codes, match, edits, letters, errors[number], out)


def most_errors(lengths: Array) -> Array:
    return np.minimum(lengths // LETTERS_AN_ERROR, MOST_ERRORS)


def make_templates(
    sources: Array, edits: Array, patterns: Patterns, letters: Array
) -> tuple[ReadBatch, Array]:
    """The template of each draft, and the errors within which it has a hit."""
    records = np.zeros(len(sources), READ)
    records["length"] = sources["span"]
    records["sequence"] = np.cumsum(records["length"]) - records["length"]
    templates = ReadBatch(np.empty(records["length"].sum() + TEXT_PADDING, np.uint8), records)
    errors = most_errors(records["length"])
    _spell_templates(sources, edits, patterns, letters, templates, errors)
    return templates, errors


@kernel
def align_with_strings(
    strings: Array,
    done: int,
    drafts: Drafts,
    hits: TemplateHits,
    patterns: Patterns,
    letters: Array,
    bench: Bench,
    min_score: int,
) -> int:
    """Add a draft for each MATCH of a template, by aligning the read itself with its string."""
    for number in range(done, len(strings)):
        string = strings[number]
        source, is_turned = (
            hits.sources[string.pattern >> drafts.strands - 1],
            string.pattern & drafts.strands - 1,
        )
        first, end = bounds_of(patterns, source.pattern ^ is_turned)
        lanes = whole_vectors(2 * source.indels + 1)
        if not has_room(drafts, 1, 2 * (end - first) + lanes):
            return number
        start = (lanes >> 1) + (source.clipped_after if is_turned else source.clipped_before)
        for index in range(end - first + lanes):
            bench.window[unsigned(index)] = OUTSIDE
        codes = hits.templates.codes[bounds_of(hits.templates, string.pattern)[0] :]
        spell(codes, string, hits.found.edits, letters, 0, bench.window[start:])
        match = next_draft(drafts)
        align_in_band(bench, patterns.codes[first:end], lanes, match, drafts.edits)
        match.pattern, match.lead = source.pattern ^ is_turned, match.lead - start
        match.row, match.offset, match.width = string.row, string.offset, string.width
        match.tail = string.span - match.lead - match.span
        if match.cost <= source.cost or score_of(bench.scores, match, drafts.edits) >= min_score:
            add_draft(drafts, FROM_TEMPLATE)
    return len(strings)
