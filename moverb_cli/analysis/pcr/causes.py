"""Why an assay has no product in any genome.

Each common slip has a *repair*: other letters for an oligo, or other options. The likeliest cause is the
first slip whose repair gives a product. If none does, the cause says what was found of each oligo.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pcr.diagnosis import Diagnosis
from moverb_cli.analysis.pcr.products import ProbeFilter, SitePairs, Sizes
from moverb_cli.analysis.pcr.sites import Sites
from moverb_cli.errors import BatchTooLargeError
from moverb_cli.jit import Array
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.letters import reverse_complement
from moverb_cli.readers.patterns.oligo_names import FORWARD, PROBE, REVERSE

Find = Callable[[bytes, SearchSettings], Sites]

# All are choices, made so that a repair seldom gives a product by chance.
MORE_ERRORS = 3  # tried beyond k,
LETTERS_AN_ERROR = 5  # in oligos with at least so many letters for each
BINDING_ENDS = (20, 17, 15)  # letters at the 3' end that may be all of a tailed primer that binds
NEAR_MISS = 10  # a product of up to so many times --max-size is more likely than any slip
_ANY_SIZE = 2**61
_NAMES = ("the forward primer", "the reverse primer", "the probe")
_MISWRITINGS: dict[str, Callable[[bytes], bytes]] = {  # each is its own repair
    "for the other strand": reverse_complement,
    "from 3' to 5'": lambda letters: letters[::-1],
    "as its complement": lambda letters: reverse_complement(letters)[::-1],
}


class _Repair(NamedTuple):
    cause: str
    oligos: Sequence[bytes]
    settings: SearchSettings


def sites_for(oligos: Sequence[bytes], settings: SearchSettings, find: Find) -> list[Sites]:
    """`settings` are those of the primers. A probe has no exact end."""
    of_probe = replace(settings, exact_3=0)
    return [find(letters, of_probe if role == PROBE else settings) for role, letters in enumerate(oligos)]


class CauseFinder:
    """For one assay. Each cause is a clause for the user, with its remedy."""

    def __init__(self, find: Find, starts: Array, settings: SearchSettings, sizes: Sizes) -> None:
        self._find, self._starts, self._settings, self._sizes = cache(find), starts, settings, sizes

    def of_primers(self, primers: Sequence[bytes], diagnosis: Diagnosis) -> str:
        forward, reverse = sites_for(primers, self._settings, self._find)
        size = SitePairs(forward, reverse, self._starts, Sizes(0, _ANY_SIZE)).shortest()
        option = "--min-size" if size and size < self._sizes.least else "--max-size"
        of_size = size and f"its primers would give one of {size:,} letters; give {option} {size}"
        return (
            self._first_to_work(self._rewritten(primers, [REVERSE, FORWARD]))
            or (size and size <= NEAR_MISS * self._sizes.most and of_size)
            or self._first_to_work(self._both_turned(primers), self._relaxed(primers), self._trimmed(primers))
            or of_size
            or self._of_sites([forward, reverse]) + _unknown_remark(diagnosis)
        )

    def of_probe(self, oligos: Sequence[bytes], diagnosis: Diagnosis) -> str:
        """For an assay whose primers have products."""
        has_sites = len(sites_for(oligos, self._settings, self._find)[PROBE].begin)
        where = "binds only outside the primers' products" if has_sites else f"has no site {self._within_k()}"
        repaired = self._first_to_work(self._rewritten(oligos, [PROBE]), self._relaxed(oligos))
        return repaired or f"the probe {where}; check its letters{_unknown_remark(diagnosis)}"

    def _first_to_work(self, *kinds: Iterator[_Repair]) -> str | None:
        for repair in (repair for kind in kinds for repair in kind):
            with suppress(BatchTooLargeError):
                sites = sites_for(repair.oligos, repair.settings, self._find)
                batches = SitePairs(sites[FORWARD], sites[REVERSE], self._starts, self._sizes).batches()
                for probe in sites[PROBE:]:
                    batches = map(ProbeFilter(probe).passed, batches)
                if any(len(batch.begin) for batch in batches):
                    return repair.cause
        return None

    def _rewritten(self, oligos: Sequence[bytes], roles: Sequence[int]) -> Iterator[_Repair]:
        for how, rewrite in _MISWRITINGS.items():
            for role in roles:
                letters = rewrite(oligos[role])
                cause = f"{_NAMES[role]} seems to be written {how}; give it as {letters.decode()}"
                yield _Repair(cause, [*oligos[:role], letters, *oligos[role + 1 :]], self._settings)

    def _both_turned(self, primers: Sequence[bytes]) -> Iterator[_Repair]:
        turned = [reverse_complement(letters) for letters in primers]
        cause = (
            "its primers face away from each other; if this is a circle, build with --circular, or else give"
        )
        yield _Repair(f"{cause} {_as_options(turned)}", turned, self._settings)

    def _relaxed(self, oligos: Sequence[bytes]) -> Iterator[_Repair]:
        settings, errors = self._settings, self._settings.max_errors
        blamed = _NAMES[PROBE] if oligos[PROBE:] else "a primer"
        if settings.exact_3 and errors:
            cause = "a primer has an error at its 3' end; leave out --exact-3 to see it"
            yield _Repair(cause, oligos, replace(settings, exact_3=0))
        most = min(errors + MORE_ERRORS, min(map(len, oligos)) // LETTERS_AN_ERROR)
        for k in range(max(errors, 1), max(errors, most) + 1):
            if k > errors:
                yield _Repair(
                    f"{blamed} has more errors than k; give -k {k}", oligos, replace(settings, errors=k)
                )
            if not settings.indels:
                cause = f"the site of {blamed} has an insertion or a deletion; give --metric edit -k {k}"
                yield _Repair(cause, oligos, replace(settings, errors=k, indels=True))

    def _trimmed(self, primers: Sequence[bytes]) -> Iterator[_Repair]:
        for length in BINDING_ENDS:
            if length >= LETTERS_AN_ERROR * self._settings.max_errors:
                ends = [letters[-length:] for letters in primers]
                cause = f"its primers fit only with their last {length} letters, as if they had 5' tails"
                yield _Repair(f"{cause}; search for those with {_as_options(ends)}", ends, self._settings)

    def _of_sites(self, sites: Sequence[Sites]) -> str:
        forward, reverse = sites
        if not (len(forward.begin) or len(reverse.begin)):
            return f"neither primer has a site {self._within_k()}; check that the index holds their target"
        if not (len(forward.begin) and len(reverse.begin)):
            name = _NAMES[REVERSE if len(forward.begin) else FORWARD]
            return f"{name} has no site {self._within_k()}; check its letters"
        if np.isin(forward.sequence, reverse.sequence).any():
            return "its primers bind on one sequence, but do not face each other; see `moverb locate`"
        where = "on one sequence" if np.isin(forward.genome, reverse.genome).any() else "in one genome"
        return f"both primers bind, but never {where}; see `moverb locate`"

    def _within_k(self) -> str:
        return f"within k = {self._settings.max_errors}"


def _as_options(primers: Sequence[bytes]) -> str:
    return f"--forward {primers[FORWARD].decode()} --reverse {primers[REVERSE].decode()}"


def _unknown_remark(diagnosis: Diagnosis) -> str:
    count, total = np.count_nonzero(diagnosis.is_unknown), len(diagnosis.is_unknown)
    return f" (a gap or a contig's end may hide it in {count:,} of {total:,} genomes)" if count else ""
