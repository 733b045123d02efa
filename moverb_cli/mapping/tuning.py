"""The tuning of the end-to-end mode, and of the stages that the others share with it.

Only `few_occurrences`, `kept_share` and those of --primers can change the output.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # What a batch should come to: enough to hide Python's work between kernels, in a few tens of MB.
    batch_letters: int = 1 << 21
    batch_strings: int = 1 << 15
    batch_occurrences: int = 1 << 18
    unwritten_occurrences: int = 4  # count as one where a read has a single record, as they make no output
    overload: int = 4  # a batch that comes to so many times as much is split, which wastes its work so far

    # Under --report one, matches that may be copies of one locus are located to find out, up to this many.
    few_occurrences: int = 4096
    # A pair with too many occurrences to hold is thinned.
    slice_occurrences: int = 1 << 20  # located at a time, in 8 MB
    kept_share: int = 64  # each mate keeps up to this part of the limit, since pairing sorts them

    # The fast paths to one proper pair. Occurrences are those of both mates.
    fewest_joined: int = 32  # fewer are sorted as quickly
    joined_at_once: int = 1 << 18  # occurrences located at a time, in 2 MB
    fewest_for_sets: int = 256  # fewer are located as quickly
    sequences_an_occurrence: int = 8  # with more, clearing a bitset costs more than locating
    set_bytes: int = 16 << 20  # of one batch's sets
    trial_pairs: int = 2000  # after so many, a path is given up unless it has served
    least_served: float = 0.25  # this share, since the other pairs pay for both paths

    # --primers
    overhang: int = 30  # by which a fragment may pass its product: a noisy read's adapter can align by chance
    near_primer: int = 10  # and by which an end may pass a primer, and still be said to lie in it


TUNING = Tuning()
