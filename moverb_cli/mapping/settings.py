"""What the user asked for. Nothing here needs numba."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from moverb_cli.dp.scoring import Scores
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.search.rules import Rules

if TYPE_CHECKING:
    from moverb_cli.mapping.primers import Scheme

UNLIMITED = 2**62
ALL_STRATA = 2**30
DEFAULT_MIN_SCORE, DEFAULT_MATE_SCORE = 30, 19  # in matches
MAX_SCORE_STEP = 100  # for each of Scores
MAX_LOCAL_SCORE = 16_000  # of a read that is realigned or seeded; its matrix holds int16


class Pairing(NamedTuple):
    min_insert: int
    max_insert: int
    left_strand: int  # of the left mate when mate 1 is that one; 1 is reverse
    right_strand: int


ORIENTATIONS = {"fr": (0, 1), "rf": (1, 0), "ff": (0, 0)}


class Threshold(NamedTuple):
    """What a local alignment must score."""

    score: int
    is_lenient: bool = False  # it is enough if some stretch of it does


@dataclass(frozen=True)
class SearchSettings(Rules):
    strata: int = ALL_STRATA  # how much more than a read's best a hit may cost
    max_hits: int = UNLIMITED
    only_one: bool = False  # --report one
    skips_short: bool = False  # a read no longer than k, which would fit everywhere, is not searched
    pairing: Pairing | None = None
    alternatives: int = 0  # --xa
    scores: Scores = Scores()  # noqa: RUF009
    local: bool = False
    lift: bool = False  # implies `local`
    min_score: int | None = None  # of a local alignment that is no hit within k
    eqx: bool = False  # CIGARs have = and X in place of M
    crosses_origins: bool = False  # hits may pass the end of a circular sequence, which SAM cannot say
    split: bool = False  # implies `local`
    long: bool = False  # implies `split`
    long_seed: int = 0  # the fewest letters of a seed under `long`
    error_rate: float | None = None  # of the first reads, by which that was chosen
    primers: "Scheme | None" = None  # that are clipped

    @property
    def least_score(self) -> int:
        return self.min_score or (LONG.least_matches if self.long else DEFAULT_MIN_SCORE) * self.scores.match

    @property
    def threshold(self) -> Threshold:
        return Threshold(self.least_score, self.min_score is None)

    @property
    def rescue_threshold(self) -> Threshold:
        """Beside its partner, a mate is far less likely to fit by chance."""
        return Threshold(self.min_score or DEFAULT_MATE_SCORE * self.scores.match, self.min_score is None)

    @property
    def filters(self) -> bool:
        """Whether occurrences can be copies of one locus, so that interval widths do not count loci."""
        return self.indels and self.max_errors > 0

    @property
    def mates(self) -> int:
        return 2 if self.pairing else 1

    @property
    def limit(self) -> int:
        """The most records of a read."""
        return 1 if self.only_one else self.max_hits

    @property
    def searched_strata(self) -> int:
        return ALL_STRATA if self.alternatives else self.strata

    @property
    def error_cost(self) -> int:
        """What a mismatch adds to a draft's cost."""
        return self.scores.match + self.scores.mismatch if self.local else 1

    def errors_in(self, cost: Any) -> Any:
        """The mismatches that cost as much, rounded up."""
        return -(-cost // self.error_cost)

    @property
    def first_slack(self) -> int:
        """How many errors past its best each read is searched from the start."""
        return self.errors_in(self.searched_strata)

    @property
    def may_stop_at_best(self) -> bool:
        """Whether --max-hits may make a search past the best hits needless.

        A single read end to end would get other ones of its ties, and --lift counts places, not hits.
        """
        has_limit = self.max_hits < UNLIMITED and self.strata > 0 and not self.alternatives
        return has_limit and not self.lift and (self.local or self.pairing is not None)

    def is_searched(self, lengths: Any, errors: Any) -> Any:
        return lengths > (errors if self.skips_short else 0)
