"""Choosing the seeds and scores of --long by the first reads, and telling long reads that come without it."""

from collections.abc import Sequence

import numpy as np

from moverb_cli.mapping.alignment_batch import UNMAPPED
from moverb_cli.mapping.long.tuning import LONG, PROFILES, Profile
from moverb_cli.mapping.modes import mode_for
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import MAX_LOCAL_SCORE, SearchSettings
from moverb_cli.pipeline.workers import Query
from moverb_cli.readers.read_batch import NO_QUALITY, ReadBatch
from moverb_cli.readers.reads.read_blocks import quoted_name
from moverb_cli.search.planning import seed_length

# Merged Illumina pairs reach 600 bases, but have far better qualities than nanopore amplicons.
PLAINLY_LONG, LONG_IF_POOR, POOR_QUALITY = 1000, 400, ord("!") + 25
SEARCH_OPTIONS = "-k", "--metric", "--scheme", "--strata"  # which --long has no use for


def _with_profile(query: Query, profile: Profile, keeps_scores: bool) -> Query:
    scores = query.settings.scores if keeps_scores else profile.scores
    seed = seed_length(query.index, profile.rare_letters)
    return query.having(scores=scores, long_seed=seed)


def calibrated(query: Query, first_reads: Sequence[ReadBatch], keeps_scores: bool) -> Query:
    """With the profile for the errors that the middles of these reads have, if any of them aligns."""
    if not query.settings.long:
        return query
    trial, errors, letters = _with_profile(query, PROFILES[-1], False), 0, 0
    for text, records in first_reads:
        records, surplus = records.copy(), (records["length"] - LONG.measured_letters).clip(0)
        records["sequence"] += surplus // 2
        records["length"] -= surplus
        search = ReadSearch(trial.index, trial.settings)
        search.is_always_alone = True
        batch = mode_for(search).map(ReadBatch(text, records))
        for cigar in batch.cigars[batch.records["hit"]["cigar"][batch.records["flag"] & UNMAPPED == 0]]:
            lengths = batch.operations[cigar["first_operation"] :][: cigar["operations"]]
            gaps = lengths[np.isin(lengths & 15, (1, 2))] >> 4
            in_variants = int(gaps[gaps > LONG.drop].sum())
            errors += int(cigar["alignment"]["distance"]) - in_variants
            letters += int(cigar["alignment"]["span"])
    rate = errors / letters if letters else None
    profile = next((each for each in PROFILES if rate is not None and rate <= each.most_errors), PROFILES[-1])
    return _with_profile(query, profile, keeps_scores).having(error_rate=rate)


def what_was_chosen(settings: SearchSettings) -> str:
    rate, scores = settings.error_rate, ",".join(map(str, settings.scores[:5]))
    measured = "none of the first reads aligned" if rate is None else f"the first reads differ by {rate:.1%}"
    return f"{measured}, so seeds of {settings.long_seed} and scores {scores}"


def length_warning(query: Query, batch: ReadBatch) -> str | None:
    """Of reads that are too long for their mode."""
    settings, records = query.settings, batch.records
    longest = records[records["length"].argmax()]
    if settings.long:
        if longest["length"] <= LONG.longest_read:
            return None
        return (
            f"{query.source}: {quoted_name(batch.text, longest)} is longer than the limit of "
            f"{LONG.longest_read:,} bases; such reads are left unmapped, so split them"
        )
    lengths = records["length"][~records["absent"]]
    typical = int(np.partition(lengths, len(lengths) // 2)[len(lengths) // 2])
    qualities = batch.text[longest["quality"] :][: longest["length"] * (longest["quality"] != NO_QUALITY)]
    is_poor = len(qualities) and qualities.mean() < POOR_QUALITY
    if typical >= (LONG_IF_POOR if is_poor else PLAINLY_LONG):
        return (
            f"{query.source}: these look like long reads or contigs, of about {typical:,} bases; give --long"
        )
    if settings.local and longest["length"] > (most := MAX_LOCAL_SCORE // settings.scores.match):
        return f"--local maps a read of over {most:,} bases only if it has a hit within k; see --long"
    return None
