"""The numbers that tune `abundance`. Unless its reason derives it, a value is a choice, not an optimum."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # Adding candidates (mixture.py)
    additions: int = 7  # rounds. Each may double the mixture, so that thousands of genomes can enter
    considered: int = 4096  # the candidates with the steepest slopes, which bounds a round's work
    added: int = 64  # in a round, beyond doubling. A fit takes time cubic in the mixture's size
    least_slope: float = 1e-3  # of the log-likelihood. Below it, a candidate has next to nothing to add
    least_fragments: float = 0.05  # the solver never reaches zero, so fewer count as none
    penalty: float = 0.2  # the prior's weight, times the log of the candidates, or of the fragments if fewer
    near_reads: float = 20  # lie one error from a genome for each that fits it, at most: this caps the noise

    # Pruning them. A round has a tolerance: the misfit at which a minimizer's reads count half.
    # The worst go first, so that a true strain regains its share before the milder ones are judged.
    prunings: tuple[float, ...] = (20, 10, 10, 5, 5, 5)
    last_fits: tuple[float, ...] = (20, 20, 20)  # lenient, so that shares rest on nearly all reads
    most_rebound: float = 2.0  # a group that grows more when all reads count again rests on misfits
    last_background: float = 1e-6  # the part of the noise that is kept in the end, so that no rate is zero

    # Holes (holes.py)
    holed_chosen: int = 8  # the largest genomes of a fit, whose holes are looked at,
    holed_rivals: int = 4  # as are those of so many others
    holed_evidence: float = 0.2  # of the fragments against a genome must lie there to be worth another fit

    # Misfits (minimizers.py)
    em_steps: int = 10  # for one minimizer. A large misfit shows in the first few
    least_gain: float = 0.05  # of log-likelihood, for another step: far below any tolerance
    noise_factor: float = 3.0  # times the median misfit is tolerated, or a rough sample would lose all weight
    crowded: float = 2.0  # times the usual reads for its genomes' depth, which varies by chance too
    deep: int = 30  # reads. A minimizer with fewer cannot misfit much, so it gets part of the tolerance,
    least_tolerance: float = 0.2  # but no less than this part, or chance would count as misfit

    # The solver (likelihood.py)
    rough: float = 3e-3  # its tolerance while candidates are chosen, where speed matters more
    fine: float = 1e-6  # and for the shares that are reported
    newton_steps: int = 100  # only a guard against a fit that never converges
    centring: float = 0.1  # the part of the duality gap that a step aims at, as is usual for interior points
    to_bound: float = 0.99  # the part of the way to a bound that a step may go, likewise

    # Lengths and rows (shares.py)
    measured_pairs: int = 100  # are enough for a median insert size
    widest_mate: int = 1 << 14  # occurrences, which bounds the time to locate a measured pair
    longest_insert: int = 2000  # mates further apart are taken to lie in different copies
    least_length: float = 0.25  # of a sequence counts, since even one shorter than the median gives fragments
    missed_fragments: int = 3  # by which twins may differ: chance loses so many one time in twenty
    named_twins: int = 10  # keep a row readable; the rest are counted
    strain_divergence: float = 0.01  # of a fragment's letters, by which a strain may differ beyond its errors
    fewest_far: float = 0.02  # of the fragments must lie further, before any is taken for another species'
    many_far: float = 0.1  # from this share on, that species' nearest fragments are too many to bear
    related: float = 0.2  # of the fragments that either of two strains fits, which both must
    one_species: float = 0.01  # likewise for distant relatives; the rRNA genes of two species come to less

    # What is set aside, and what is new (strains.py, inspection.py, blends.py, verdicts.py)
    judged_reads: int = 20  # fewer say little about breadth or distance
    least_breadth: float = 0.5  # of what the depth predicts
    judged_share: float = 0.1  # of a family; a rarer strain's mutations are lost among errors
    agreeing_reads: int = 4  # on a novel letter,
    agreement: float = 0.75  # as a part of those that the strain should have there,
    least_part: float = 0.4  # if that is at least this part of all; copies of a repeat disagree at less
    stretches: int = 1000  # of a genome; in a bacterium, one is as long as what a recombination brings
    spread_genomes: tuple[int, int] = (16, 64)  # whose novelty stands for the collection's; the second number
    close_call: float = 3.0  # if a strain lies within this factor of what the first tolerates
    spread_deviations: float = 1.5  # of its logarithm, which one known strain in fifteen passes,
    least_spread_factor: float = 2.0  # but at least this factor above the usual, is the most tolerated,
    fewest_novel: int = 10  # or else this many sites,
    lone_divergence: float = 1e-3  # or this share of them if a genome has no relative
    species_divergence: float = 0.025  # past it, and past the spread, a strain is taken for another species
    blend_crowding: float = 3.0  # true strains come to about 1, and a tenth of a blend to 5 or more
    telling_depth: int = 10  # from which a site tells lineages apart

    # Which collections line up (sites/families.py, sites/differences.py)
    lined_up: float = 0.95  # of a genome's known letters must,
    whole: float = 0.85  # and it must be so long beside its head. Else it has other genes, which sets see
    most_odd: float = 0.1  # of the genomes may fail that
    unrelated: float = 0.05  # of a genome, at most, is shared with another family
    least_lack: int = 20  # letters that a genome must lack before that is worth a reference
    most_heads: int = 32
    lined_up_letters: int = 1 << 32  # of text in all, since each head takes a pass: about a minute
    tried_letters: int = 1 << 28  # the same if it is only to see whether any genome lacks its ends
    many_genomes: int = 1000  # among which sisters differ by one letter, which sites weigh better than sets,
    many_letters: int = 1 << 30  # if lining them up takes only seconds
    longest_indel: int = 30  # that short reads are sure to show as one
    indel_margin: int = 2  # within which another change lets an indel be spelled in several ways

    # The default k for sites. A read need only find its place there, which seeds do for one with more errors.
    site_errors: int = 2

    # The loss (sites/loss.py, sites/estimate.py)
    most_voters: int = 2000  # reads at a site are never worth more independent ones
    indel_voters: tuple[int, int] = (200, 25)  # or at an indel, in short reads and in long ones
    least_missed: float = 0.003  # of the reads of a strain that lack its allele
    most_missed: float = 0.35
    missed_factors: tuple[float, ...] = (1, 1.5, 2.2, 3.3)  # times the errors at a site, are tried for it
    missed_indels: float = 0.02  # the same for an indel, which is also missed
    indel_reach: int = 3  # if any of so many letters is misread
    fewest_sites: int = 1000  # among which an outlier is taken to be one,
    least_outlier_cost: float = 6.0  # and what it costs however many there are
    explained: float = 0.25  # of an outlier's deviance, at most, is left by the mutation that explains it
    dispersion_sites: int = 8  # from which their scatter is measured
    usual_deviance: float = 0.35  # their median is 0.23 if the reads are independent
    leeway_loss: float = 1.0  # of a move in an interval: the usual 1.92, less the odds against a new strain
    prior_precision: float = 12.0  # of a share about which nothing is known

    # The search (sites/selection.py)
    strain_price: float = 2.0  # beyond the log of the candidates: odds of 7 against
    rough_voters: int = 100  # in the first search,
    rough_error: float = 0.01  # where so much error hides those of PCR
    least_share: float = 1e-3
    relatives: int = 4  # the nearest, which say what a genome likely has where it is unknown
    benefit_of_doubt: float = 1.0  # a letter against those costs so much less than a mutation does
    checked: int = 10  # candidates for one move, at most, whose relatives are asked
    selection_rounds: int = 30  # only a guard
    refits: int = 4  # of shares and outliers in turn,
    settled: float = 1e-3  # unless no share moves by more


TUNING = Tuning()
