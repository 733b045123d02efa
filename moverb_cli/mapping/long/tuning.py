"""The tuning of --long. `benchmarks/long_reads.py` measures its effect as a whole. It needs no kernel."""

from typing import NamedTuple

from moverb_cli.dp.scoring import Scores


class Profile(NamedTuple):
    """What is chosen for reads with up to some rate of errors."""

    most_errors: float
    rare_letters: int  # of a seed, past those that occur once by chance
    scores: Scores


# All let an alignment go on down to about 70% identity. Where reads are accurate, a gap is more likely
# the sample's own, and rarer than a mismatch. The bonus for reaching an end stands in the place of the clip.
PROFILES = (
    Profile(0.04, 6, Scores(2, 5, 6, 2, 10)),
    Profile(0.09, 5, Scores(2, 4, 4, 2, 10)),
    Profile(1.0, 4, Scores(2, 4, 4, 2, 10)),
)


class LongTuning(NamedTuple):
    longest_read: int = 100_000_000  # its codes take 400 MB
    highest_score: int = 15  # of any step, so that those of a bridge fit the 16 bits of a cell
    measured_reads: int = 50  # with the next, enough letters to know the error rate to a tenth of itself
    measured_letters: int = 4000  # of each
    most_peeked: int = 10_000_000  # letters of those reads that are held, after which no more are taken

    # Seeds and anchors
    chunk: int = 1024  # letters that are surveyed as one pattern, so that one read keeps all lanes busy
    lifted_samples: int = 12  # occurrences of a seed, which under --lift need only show its places
    samples: int = 256  # and otherwise must tell genomes apart
    unique_samples: int = 2  # under --lift, of a seed that may occur once a genome: enough to show its place
    read_anchors: int = 1 << 20  # at most, unless it has more seeds
    cluster_gap: int = 100  # between the diagonals of a cluster's anchors
    novel_seeds: int = 2  # that the reference lacks, from which a relative is worth aligning with
    most_rivals: int = 3  # clusters that are extended over another, if they have half its weight

    # Extension
    first_tile: int = 96  # rows: by chance an extension ends within them
    tile: int = 512  # so that errors drift the alignment by a third of the band at most
    back_off: int = 32  # rows at the end of a tile, which the next one aligns again
    least_run: int = 4  # of matches, in which the next tile may start: a shorter one is often misaligned
    drop: int = 20  # matches below its best at which an extension ends, so that a 50-base inversion shows
    overrun: int = 500  # letters of another's over which it goes on, to show where a gap between them fits
    to_origin: int = 12  # an extension that ends so near the origin of a circle is carried over it
    longest_jump: int = 20  # of the diagonal between two blocks of one segment; chains bridge longer ones

    # Chains
    new_letters: int = 10  # that a segment must add to a chain, since fewer match by chance
    gap_doubling: int = 3  # matches that a gap costs for each doubling: long ones are hardly rarer
    skipped_a_match: int = 16  # letters between segments that cost a match: few, as they may yet align
    longest_gap: int = 11_000  # 10 kb, and what errors add to it
    longest_bridge: int = 1000  # letters that both the read and the text may skip between two segments
    look_back: int = 64  # segments
    charged_gap: int = 50  # letters of a gap, at most, that lower AS; a longer one is a variant like any
    least_matches: int = 40  # that a part must score
    phred_a_mismatch: int = 8  # by which a part leads its rival; an error at a differing site can feign one

    # Joining
    fewest_bridged: int = 8  # letters between two segments, below which a further gap could not pay
    short_piece: int = 12  # letters between two gaps, so few that the gaps may be one


LONG = LongTuning()
