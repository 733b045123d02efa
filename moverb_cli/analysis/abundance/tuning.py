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


TUNING = Tuning()
