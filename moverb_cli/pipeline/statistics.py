"""The figures of a run, for its summary and for `--stats`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import NO_CIGAR, UNMAPPED, AlignmentBatch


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
    supplementary: int = 0  # records, which `records` leaves out
    too_long: int = 0  # unmapped for that reason
    fit_primers: int = 0  # reads that end in a primer of their amplicon

    @property
    def primer_share(self) -> float:
        return self.fit_primers / max(self.mapped, 1)

    def merge(self, other: "Statistics") -> None:
        for name in (each.name for each in fields(self)):
            if isinstance(mine := getattr(self, name), Counter):
                mine.update(getattr(other, name))
            else:
                setattr(self, name, mine + getattr(other, name))

    def as_json(self, run: dict[str, Any], serial_seconds: float) -> dict[str, Any]:
        """The figures of the whole run stand among the others, since a key never changes its place."""
        followers = {"insert_sizes": run, "not_lifted": {"serial_seconds": round(serial_seconds, 4)}}
        figures: dict[str, Any] = {}
        for name, value in vars(self).items():
            figures[name] = dict(sorted(value.items())) if isinstance(value, Counter) else value
            figures |= followers.get(name, {})
        return figures


def histogram(values: Array) -> Counter[int]:
    distinct, counts = np.unique(values, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


class StatisticsSink:
    def __init__(self, with_histograms: bool) -> None:
        self._with_histograms = with_histograms

    def consume(self, batch: AlignmentBatch) -> Iterator[Statistics]:
        outcomes, single_reads = batch.outcomes, int(np.count_nonzero(batch.reads.records["absent"]))
        is_mapped, unique = outcomes["written"] > 0, int(np.count_nonzero(outcomes["ties"] == 1))
        within_k, by_seeds, beside_mate = np.bincount(outcomes["found_by"][is_mapped], minlength=3).tolist()
        mapped = within_k + by_seeds + beside_mate
        figures = Statistics(
            reads=len(outcomes) - single_reads,
            mapped=mapped,
            unique=unique,
            tied=mapped - unique,
            cut_by_max_hits=int(np.count_nonzero(outcomes["is_cut"])),
            records=int(outcomes["written"].sum()),
            proper_pairs=int(np.count_nonzero(outcomes["is_proper"])) // 2,
            single_reads=single_reads,
            fit_primers=int(np.count_nonzero(outcomes["fits_primers"] & is_mapped)),
            supplementary=int(outcomes["parts"].sum()),
            by_lossless_search=within_k,
            by_seeds=by_seeds,
            beside_mate=beside_mate,
            not_lifted=int(
                np.count_nonzero(
                    batch.records["flag"][np.flatnonzero(batch.origins["cigar"] != NO_CIGAR)] & UNMAPPED
                )
            ),
        )
        if self._with_histograms:
            cigars = batch.records["hit"]["cigar"][outcomes["first_record"][is_mapped]]
            figures.distances = histogram(batch.cigars["alignment"]["distance"][cigars])
            first_mates = outcomes["first_record"][outcomes["is_proper"]][::2]
            figures.insert_sizes = histogram(np.abs(batch.records["template_length"][first_mates]))
        yield figures


def of_counts(counts: Array) -> Statistics:
    return Statistics(len(counts), int(np.count_nonzero(counts.any(axis=1))), records=int(counts.sum()))
