"""The tuning of --lift. `benchmarks/variants.py` measures its effect as a whole."""

from typing import NamedTuple


class LiftTuning(NamedTuple):
    # How many occurrences of a draft are lifted
    first_quota: int = 2  # the first and the last, which differ if there is a second place
    voting_quota: int = 12  # if they do: enough that a place can be outvoted
    quota_growth: int = 4  # while new places keep turning up, so that few rounds are needed
    most_quota: int = 1024  # it grows no further from here, which bounds the work in a repeat
    narrow: int = 8  # one sample stands for a worse draft with so few occurrences
    reach_mismatches: int = 6  # a place that trails by more changes neither MAPQ nor a pair

    # Weighing the places
    most_places: int = 512  # of one read; merging them takes quadratic time
    outvoted: int = 8  # times a place's own votes: a few genomes against so many are likely misassembled
    full_share: float = 0.75  # a place where fewer letters lift, than at one that ties, is a partial copy
    sure_mismatches: int = 2  # a lead that is worth a deeper search, since it makes MAPQ 40
    doubtful_part: int = 4  # a hit is doubtful if one in so many of its letters lies in a doubtful block
    doubtful_quality: int = 10  # the MAPQ of such a place at most, below what callers usually ask for

    # The reference's own repeats
    most_copies_seen: int = 64  # for one read: five windows' worth
    most_copies_tried: int = 16  # enough to make MAPQ 0
    most_differences: int = 5  # a copy that shares fewer words than so many leave is no rival
    shared_part: int = 4  # but one word in so many always suffices, since a longer read has more differences
    near_copy: int = 10  # diagonals this close are one copy, with an indel

    # The lifted alignment
    longest_deletion: int = 100  # a read is clipped at a longer one, as bwa mem's band would have it
    pin: int = 12  # letters of the reference put at each end of a read, to hold it while it is realigned
    longest_realigned: int = 4000  # with the next, it bounds the matrix
    most_lanes: int = 192
    spare_lanes: int = 8  # on each side, for gaps to move into
    most_shrunk: int = 5  # letters at a clipped end: a relative's SNP, and the matches that make up for it
    fewest_past_a_gap: int = 4  # fewer letters fit past a gap too often by chance, so they are clipped,
    gap_a_letter: int = 3  # as are those beside a gap so many times as long
    dense: int = 5  # mismatches at an end, from which bcftools would dismiss the read's indel
    hopeless: int = 3  # a gap is not moved past so many more mismatches


LIFT = LiftTuning()
