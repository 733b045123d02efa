"""The tuning of the pileup, and of what is called from it. `benchmarks/consensus.py` measures it."""

from typing import NamedTuple


class PileupTuning(NamedTuple):
    # What counts
    least_mapq: int = 20
    least_quality: int = 13  # of a base, as in samtools. All count in long reads, which can lie below it
    margin: int = 5  # letters at each end of a read, in which an aligner may write an indel as mismatches
    longest_overhang: int = 12  # letters of an insertion that may, by chance, be aligned in place of a clip
    merged_events: int = 1 << 20  # alleles wait until there are so many, in 8 MB
    rare_indels: int = 1 << 20  # that are kept beyond one for each site; then the rarest go

    # Changes just past a breakpoint
    breakpoint_reach: int = 20  # letters that a read can align there by chance, if it ends with them
    breakpoint_share: float = 0.5  # of the depth before it, under which most reads must have been clipped
    bare_share: float = 0.1  # of a change's depth, under which the reads that show it must have ended
    crossing: int = 2  # letters past the margin that a read needs, since mobile elements repeat up to ten

    # Errors
    most_error_share: float = 0.25  # a commoner substitution is taken for a variant when errors are measured,
    most_indel_error_share: float = 0.75  # and likewise an indel; half of nanopore reads can shorten a run
    slippery_run: int = 3  # times an indel's length: in a longer repeat it is a common error,
    most_indel_errors: tuple[float, ...] = (0.2, 0.03, 0.005)  # and else never commoner than this, by length
    least_error_rate: float = 1e-4
    spread: float = 3.0  # the odds of an error at a bad site, over the usual ones
    long_spread: float = 5.0  # in long reads, where it depends more on the letters around it
    unseen_sites: int = 30  # that are taken to lie in each class of indels, so that no variant explains one
    longest_class: int = 12  # longer repeats share a class,
    largest_class: int = 4  # as do longer indels
    sure_quality: float = 30  # QUAL from which errors do not explain an allele of long reads

    # Long indels of long reads, whose errors give each read its own version
    pooled_length: int = 6
    pooled_distance: int = 30
    pooled_ratio: float = 1.25  # of lengths, at most
    pooled_errors: int = 4  # between what two versions spell: fewer than between two indels of one read,
    pooled_error_share: float = 0.4  # or this of their length: poor reads differ by 0.3, strangers by 0.5
    scattered_length: int = 4  # errors seldom give a read so long an indel within the pooled distance,
    scattered_share: float = 0.5  # so if this share of the reads have one, the sample has
    fewest_voters: int = 3  # reads, for the letters of an insertion to be more than a guess
    most_voters: int = 60  # more change nothing at 10% errors
    voting_rounds: int = 4  # a draft seldom changes after the second
    strong_rival: float = 0.15  # of the votes: more than one error gets, so it is worth a trial
    clear_majority: float = 0.5  # of the votes, which a letter must pass not to be N
    moved_length: int = 100  # a shorter stretch that has moved gets no record of its own
    moved_share: float = 0.33  # of the depth: more than strays, and less than a second copy has by chance


PILEUP = PileupTuning()
