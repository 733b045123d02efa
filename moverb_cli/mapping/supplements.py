"""Supplementary records: the further parts of reads, which follow the other records of their read or pair."""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import HIT, NO_CIGAR, NOWHERE, REVERSE, SUPPLEMENTARY, AlignmentBatch


class Supplements(NamedTuple):
    reads: Array  # int64: that of each
    loci: Array  # int64
    qualities: Array  # MAPQ


NO_SUPPLEMENTS = Supplements(*np.empty((3, 0), np.int64))


def with_supplements(
    batch: AlignmentBatch, supplements: Supplements, hits: Array, mates: int
) -> AlignmentBatch:
    """`hits` are those of the loci. A part speaks of its read's mate as the primary record does."""
    order, outcomes = np.argsort(supplements.reads, kind="stable"), batch.outcomes
    reads = supplements.reads[order]
    parts = batch.records[outcomes["first_record"][reads]]
    parts["hit"], parts["quality"], parts["template_length"] = hits[order], supplements.qualities[order], 0
    is_reverse = batch.cigars["is_reverse"][parts["hit"]["cigar"]]
    parts["flag"] = parts["flag"] & ~np.uint16(REVERSE) | SUPPLEMENTARY | REVERSE * is_reverse

    ends = np.append(outcomes["first_record"][mates::mates], len(batch.records))  # of each read or pair
    outcomes["parts"] = np.bincount(reads, minlength=len(outcomes))
    earlier = np.cumsum(outcomes["parts"]) - outcomes["parts"]
    outcomes["first_part"] = ends.repeat(mates) + earlier
    outcomes["first_record"] += earlier[::mates].repeat(mates)
    places, origins = ends[reads // mates], batch.origins
    if len(origins):
        origins = np.insert(origins, places, np.array((NOWHERE, NOWHERE, NO_CIGAR), HIT))
    return batch._replace(records=np.insert(batch.records, places, parts), origins=origins)
