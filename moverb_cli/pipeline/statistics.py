"""The figures of a run, for its summary and for `--stats`."""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from moverb_cli.align.outcomes import NO_LOCUS, Alignments
from moverb_cli.jit import Array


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

    def add(self, other: "Statistics") -> None:
        for name in (each.name for each in fields(self)):
            if isinstance(mine := getattr(self, name), Counter):
                mine.update(getattr(other, name))
            else:
                setattr(self, name, mine + getattr(other, name))

    def as_json(self) -> dict[str, Any]:
        values = vars(self).items()
        return {
            name: dict(sorted(value.items())) if isinstance(value, Counter) else value
            for name, value in values
        }


def _histogram(values: Array) -> Counter[int]:
    distinct, counts = np.unique(values, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


def _insert_sizes(result: Alignments) -> Array:
    primaries = result.records[result.records["secondary"] == 0]
    inserts = primaries["insert"][result.outcomes["proper"][primaries["read"]]]
    return inserts[inserts > 0]


def of_alignments(result: Alignments, max_hits: int, with_histograms: bool) -> Statistics:
    outcomes = result.outcomes
    is_mapped = outcomes["primary"] != NO_LOCUS
    mapped, unique = int(np.count_nonzero(is_mapped)), int(np.count_nonzero(outcomes["ties"] == 1))
    statistics = Statistics(
        len(outcomes), mapped, unique, mapped - unique, records=int(outcomes["written"].sum())
    )
    statistics.cut_by_max_hits = int(np.count_nonzero(outcomes["hits"] > max_hits))
    statistics.proper_pairs = int(np.count_nonzero(outcomes["proper"])) // 2
    if with_histograms:
        statistics.distances = _histogram(outcomes["distance"][is_mapped])
        statistics.insert_sizes = _histogram(_insert_sizes(result))
    return statistics


def of_counts(counts: Array) -> Statistics:
    return Statistics(len(counts), int(np.count_nonzero(counts.any(axis=1))), records=int(counts.sum()))
