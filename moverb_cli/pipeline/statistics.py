"""The figures of a run, for its summary and for `--stats`."""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.mapping.outcomes import NO_LOCUS, Alignments
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.sorting import INDEX_BITS, INDEX_MASK


@dataclass
class Statistics:
    """Mates count as two reads."""

    reads: int = 0
    mapped: int = 0
    unique: int = 0
    tied: int = 0
    cut_by_max_hits: int = 0
    unsearchable: int = 0  # empty, no longer than k, or without a letter that can match
    records: int = 0  # mapped ones
    proper_pairs: int = 0
    extensions: int = 0
    search_seconds: float = 0.0  # processor time spent on those
    distances: Counter[int] = field(default_factory=Counter)  # of primary records
    insert_sizes: Counter[int] = field(default_factory=Counter)  # of primary proper pairs
    single_reads: int = 0  # among pairs
    thinned: int = 0  # too repetitive for all their ties to be counted
    by_lossless_search: int = 0  # this and the next two divide the mapped reads by the stage that found them
    by_seeds: int = 0
    beside_mate: int = 0
    not_lifted: int = 0  # unmapped, since they fit best in sequence that the reference lacks

    def add(self, other: "Statistics") -> None:
        for name in (each.name for each in fields(self)):
            if isinstance(mine := getattr(self, name), Counter):
                mine.update(getattr(other, name))
            else:
                setattr(self, name, mine + getattr(other, name))

    def as_json(self, run: dict[str, Any]) -> dict[str, Any]:
        """The figures of the whole `run` follow the histograms, since a key never changes its place."""
        figures: dict[str, Any] = {}
        for name, value in vars(self).items():
            figures[name] = dict(sorted(value.items())) if isinstance(value, Counter) else value
            figures |= run if name == "insert_sizes" else {}
        return figures


def histogram(values: Array) -> Counter[int]:
    distinct, counts = np.unique(values, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


def _insert_sizes(result: Alignments) -> Array:
    records = result.records
    lefts = records[records["is_left"] & ~records["secondary"] & result.outcomes["proper"][records["read"]]]
    spans = result.matches["span"][lefts["mate"] & INDEX_MASK]
    return (lefts["mate"] >> INDEX_BITS) + spans - (lefts["locus"] >> INDEX_BITS)


def of_alignments(reads: ReadBatch, result: Alignments, max_hits: int, with_histograms: bool) -> Statistics:
    outcomes, single_reads = result.outcomes, int(np.count_nonzero(reads.records["absent"]))
    primaries = outcomes["primary"][outcomes["primary"] != NO_LOCUS]
    mapped, unique = len(primaries), int(np.count_nonzero(outcomes["ties"] == 1))
    statistics = Statistics(
        len(outcomes) - single_reads, mapped, unique, mapped - unique, records=int(outcomes["written"].sum())
    )
    statistics.cut_by_max_hits = int(np.count_nonzero(outcomes["hits"] > max_hits))
    statistics.proper_pairs = int(np.count_nonzero(outcomes["proper"])) // 2
    statistics.single_reads = single_reads
    statistics.not_lifted = int(
        np.count_nonzero(outcomes["primary"][outcomes["origin"] != NO_LOCUS] == NO_LOCUS)
    )
    if with_histograms:
        statistics.distances = histogram(result.matches["distance"][primaries & INDEX_MASK])
        statistics.insert_sizes = histogram(_insert_sizes(result))
    return statistics


def of_counts(counts: Array) -> Statistics:
    return Statistics(len(counts), int(np.count_nonzero(counts.any(axis=1))), records=int(counts.sum()))
