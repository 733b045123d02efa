"""What either model makes of a sample: a few *strains*, each of which some genomes stand for."""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array


class Strain(NamedTuple):
    genomes: Array  # its *twins*: the numbers of those that the reads cannot tell apart
    family: int  # strains that are related have the same
    copies: float  # in any unit
    reads: float  # the fragments that it is estimated to have given,
    letters: float  # their letters,
    distance: float  # and the mean of their least distances
    covered: int  # the letters of its genome that reads cover,
    breadth: float  # as a share,
    predicted_breadth: float  # and what its depth predicts for that
    is_amplified: bool  # its reads are amplicons
    novel_sites: int  # at which its reads agree on a letter that its twins lack,
    novel_in_group: int  # and those of them at which all genomes of their groups do
    novelty: float  # the same, but sites that came together count once
    leeway: Array  # for each genome, the part of its copies that could as well be that one's
    species: int = 0  # like a family, but wider. Only the model by sets has this and the next
    crowding: float = 0.0  # its own fragments' local density over its group's copies; 0 if unknown
    is_in_blend: bool = False  # so it stands for parts of another strain: see blends.py


class Fit(NamedTuple):
    strains: list[Strain]
    covariances: Array  # [estimate, strain, strain] of the copies; the widest counts
    unique_to_genome: Array  # for each genome, the fragments that fit it alone,
    unique_to_unit: Array  # and those that fit it first, and nothing outside its row
    modelled: int  # the fragments that the model saw
    unexplained: float  # about how many came from no strain
    fragment_length: int  # the median insert size, or length of a single read
    sites_seen: float = 1.0  # the share of the sites at which genomes differ that have reads to speak of


def no_fit(genomes: int) -> Fit:
    none = np.zeros(genomes, np.int64)
    return Fit([], np.empty((1, 0, 0)), none, none.copy(), modelled=0, unexplained=0, fragment_length=0)


def evenly(values: Array, count: int) -> Array:
    """So many of them, or all. A multiple of that number takes those again."""
    return values[np.unique(np.arange(count) * len(values) // count)[: len(values)]]


def effective_lengths(index: Index, fragment: int) -> Array:
    """The positions in each sequence at which a fragment of this length can start."""
    lengths = index.sequence_lengths()
    starts = np.maximum(lengths - fragment + 1, TUNING.least_length * lengths)
    return np.maximum(starts, index.circle_lengths)  # on a circle, all are


def predicted_breadth(depth: Array) -> float:
    """If fragments fell at random. `depth` has an element for each known letter."""
    return float(1 - np.exp(-depth.mean())) if len(depth) else 0.0
