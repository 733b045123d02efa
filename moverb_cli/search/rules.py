"""What counts as a hit. Nothing here needs numba."""

from dataclasses import dataclass

DEFAULT_ERROR_PERCENT, DEFAULT_ERROR_CAP = 5, 13


@dataclass(frozen=True)
class Rules:
    errors: int | None  # k; None takes it from each read's length
    indels: bool
    strands: int
    scheme: str | None
    iupac: bool = False  # a code in a pattern matches each base that it stands for
    exact_5: int = 0  # no error lies in this many first letters of a pattern, on either strand
    exact_3: int = 0  # or in this many last ones

    @property
    def max_errors(self) -> int:
        return DEFAULT_ERROR_CAP if self.errors is None else self.errors

    @property
    def has_exact_ends(self) -> bool:
        return self.exact_5 + self.exact_3 > 0
