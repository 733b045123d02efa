"""The tuning of --local, which --lift shares. `benchmarks/local.py` measures its effect as a whole."""

from typing import NamedTuple


class LocalTuning(NamedTuple):
    # Seeds
    weak_mismatches: int = 3  # a read whose best hit costs more may fit better clipped, so it is seeded too
    marginal_score: float = 1.5  # times the least: below it, a place that no survey showed may be as good
    few_occurrences: int = 16  # of a seed, which are all worth trying
    samples_a_read: int = 24  # tried of the seeds that have more. It bounds the work in a repeat,
    fewest_samples: int = 2  # but each such seed gets its first and its last occurrence

    # Windows of text
    margin: int = 31  # lanes on each side of a window's diagonals: with one diagonal, two vectors in all
    joining_distance: int = 64  # diagonals so close share a window, so two seeds can span such a gap
    most_spread: int = 256  # of one window's diagonals, which bounds its band in a tandem repeat
    alike_mismatches: int = 3  # windows that differ by so few are taken for one place in relatives
    batch_windows: int = 1 << 18  # what a batch should come to, so that its drafts take tens of MB

    # Templates
    most_template_errors: int = 13  # the largest k that has a minU scheme
    letters_an_error: int = 12  # with more errors, the parts of a search would occur by chance

    # Which drafts are located
    nearly_unique: int = 4  # so few occurrences of the best drafts may all be copies of one locus
    narrow: int = 2  # a draft with more occurrences has one that is not at the best locus
    shift: int = 3  # a worse alignment within so many diagonals of a better one is taken for a copy of it

    # Pairs
    unpaired_mismatches: float = 3.5  # what a proper pair may cost above its mates apart: bwa mem's 17
    most_partners: int = 4  # loci that a mate is sought beside; each costs an alignment with a whole insert
    least_rescuing_matches: int = 11  # that some stretch without gaps must score there; by chance one has 9
    longest_insert: int = 4096  # that is searched, past the shortest; Illumina fragments are far shorter

    # MAPQ, in Phred scale
    most_a_mismatch: float = 20.0  # samples do differ from their genomes in repeats, however clean the read
    most_from_mate: int = 40  # that a pair adds to a mate's own, as in bwa mem


LOCAL = LocalTuning()
