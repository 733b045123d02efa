"""How often errors feign each allele, as measured on the sample itself.

Substitutions are classed by their two letters. Indels are classed by their kind, their size and the length
of the repeat that they lie in, since a long run of one letter is where most reads go wrong.
"""

import numpy as np

from moverb_cli.analysis.pileup.alleles import BASE_OF, DELETED, NO_BASE, SUBSTITUTED, fields_of
from moverb_cli.analysis.pileup.counts import Pileup
from moverb_cli.analysis.pileup.tuning import PILEUP
from moverb_cli.jit import Array

PHRED_A_NAT = 10 / np.log(10)
_INDEL_CLASSES = 2, PILEUP.largest_class + 1, PILEUP.longest_class + 1


def both(strands: Array) -> Array:
    return strands[..., 0] + strands[..., 1]


def deviance(reads: Array, voters: Array, rates: Array) -> Array:
    """How much more likely so many reads are at their own share than at this rate, in nats."""
    others, shares = voters - reads, (reads / np.maximum(voters, 1e-9)).clip(1e-12, 1 - 1e-12)
    return reads * np.log(shares / rates) + others * np.log((1 - shares) / (1 - rates))


def quality(reads: Array, voters: Array, rates: Array) -> Array:
    """The same on the Phred scale, or 0 if the share is below the rate."""
    return PHRED_A_NAT * deviance(reads, voters, rates) * (reads > rates * voters)


def are_slips(alleles: Array, sizes: Array) -> Array:
    """Whether each indel lies in a repeat that is long enough for reads to slip by so much."""
    return fields_of(alleles)[3] > PILEUP.slippery_run * sizes


class Noise:
    def __init__(self, pileup: Pileup, is_long: bool) -> None:
        self._bases, self._is_long = BASE_OF[pileup.frame.letters], is_long
        alleles = pileup.alleles
        reads = both(alleles["reads"])
        voters = both(alleles["voters"])
        is_indel = alleles["kind"] != SUBSTITUTED
        is_error = ~is_indel & ((reads == 1) | (reads < PILEUP.most_error_share * voters))
        kinds = self._substitution_classes(alleles["allele"][is_error])
        errors = np.bincount(kinds, reads[is_error], 4 * (NO_BASE + 1))
        exposure = np.bincount(self._bases, pileup.letters[0] + pileup.letters[1], NO_BASE + 1)
        self._substitution_rates = errors / np.maximum(exposure, 1).repeat(4)

        # Only sites with an error are seen, so the read that shows it is left out.
        is_error = is_indel & (reads < PILEUP.most_indel_error_share * voters)
        self._own = (reads - 1) * is_error, (voters - 1) * is_error
        classes = _indel_classes(alleles["allele"][is_error], alleles["size"][is_error])
        self._errors, self._exposure = (
            np.bincount(classes, each[is_error], np.prod(_INDEL_CLASSES)) for each in self._own
        )
        usual_depth = voters[is_indel].mean() if is_indel.any() else 1
        self._exposure = self._exposure + max(usual_depth, 1) * (1 if is_long else PILEUP.unseen_sites)
        self.of_pileup = self.rates(alleles["allele"], alleles["size"], self._own)

    def _substitution_classes(self, alleles: Array) -> Array:
        sites, _, bases, _ = fields_of(alleles)
        return 4 * self._bases[sites].astype(np.int64) + bases

    def rates(self, alleles: Array, sizes: Array, own: tuple[Array | int, Array | int] = (0, 0)) -> Array:
        """Without their `own` part in the measure. No indel is rarer than its like in a shorter repeat."""
        is_indel, classes = fields_of(alleles)[1] != SUBSTITUTED, _indel_classes(alleles, sizes)
        usual = np.maximum.accumulate((self._errors / self._exposure).reshape(_INDEL_CLASSES), axis=2)
        shorter = np.pad(usual, ((0, 0), (0, 0), (1, 0)))[..., :-1].ravel()[classes]
        rates = np.maximum((self._errors[classes] - own[0]) / (self._exposure[classes] - own[1]), shorter)
        # Outside a repeat few reads share an error, so a class is also fed by true indels, spelled variously.
        ceilings = np.take(PILEUP.most_indel_errors, sizes - 1, mode="clip")
        rates = np.where(are_slips(alleles, sizes), rates, np.minimum(rates, ceilings))
        rates[~is_indel] = self._substitution_rates[self._substitution_classes(alleles[~is_indel])]
        return rates.clip(PILEUP.least_error_rate, PILEUP.most_indel_error_share)

    def at_worst(self, rates: Array) -> Array:
        """What they come to at a bad site."""
        spread = PILEUP.long_spread if self._is_long else PILEUP.spread
        return spread * rates / (1 + (spread - 1) * rates)


def _indel_classes(alleles: Array, sizes: Array) -> Array:
    _, kinds, _, reaches = fields_of(alleles)
    is_deletion = (kinds == DELETED).astype(np.int64)
    return np.ravel_multi_index((is_deletion, sizes, reaches - 1 + is_deletion), _INDEL_CLASSES, mode="clip")
