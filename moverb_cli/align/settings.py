"""What the user asked for. Nothing here needs numba."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from moverb_cli.search.limits import MAX_ERRORS

UNLIMITED = 2**62
ALL_STRATA = 2 * MAX_ERRORS
DEFAULT_ERROR_PERCENT, DEFAULT_ERROR_CAP = 5, 13


class Pairing(NamedTuple):
    min_insert: int
    max_insert: int
    left_strand: int  # of the left mate when mate 1 is that one; 1 is reverse
    right_strand: int


ORIENTATIONS = {"fr": (0, 1), "rf": (1, 0), "ff": (0, 0)}


@dataclass(frozen=True)
class SearchSettings:
    errors: int | None  # None takes it from each read's length
    indels: bool
    strands: int
    scheme: str | None
    strata: int = ALL_STRATA  # how much worse than a read's best a hit may be
    max_hits: int = UNLIMITED
    only_one: bool = False  # --report one
    skips_short: bool = False  # a read no longer than k, which would fit everywhere, is not searched
    pairing: Pairing | None = None

    @property
    def max_errors(self) -> int:
        return DEFAULT_ERROR_CAP if self.errors is None else self.errors

    @property
    def filters(self) -> bool:
        """Whether occurrences can be copies of one locus, so that interval widths do not count loci."""
        return self.indels and self.max_errors > 0

    @property
    def mates(self) -> int:
        return 2 if self.pairing else 1

    def is_searched(self, lengths: Any, errors: Any) -> Any:
        return lengths > (errors if self.skips_short else 0)
