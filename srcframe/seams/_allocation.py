"""The contract of an allocation model."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from srcframe._arrays import Floats
from srcframe.seams._plugin import Plugin


@dataclass(frozen=True, eq=False)
class Cohort:
    """What is known of the subjects apart from their curves."""

    covariates: Floats
    """(N, p), standardised as at fit and without an intercept. p may be 0."""
    neighbours: Any = None
    """A symmetric `scipy.sparse.csr_array` (N, N) of zeros and ones, or None."""

    def __len__(self) -> int:
        return len(self.covariates)


@dataclass(frozen=True, eq=False)
class Coefficients:
    """An allocation's parameters, read as those of a multinomial logit."""

    log_odds: Floats
    """(1 + p, K): intercepts, then slopes on the standardised covariates; or (1, K), intercepts
    alone. Only the differences between columns count."""
    ridge: float = 0.0
    """The precision of a normal prior on the difference between any two clusters' slopes."""
    common: Mapping[str, float] = field(default_factory=dict)
    """By name, further log odds that belong to no one cluster. They get no standard error."""
    caveat: str = ""
    """A sentence on why a logit's standard errors do not apply. Without one, the weights must be
    the softmax of these log odds, and `update` must maximise their likelihood under the ridge."""


class Allocation(Plugin):
    """The probability of each cluster before a subject's own curve is seen."""

    needs: ClassVar[tuple[str, ...]] = ()
    """Which of "covariates" and "neighbours" a fit is refused without."""
    ignores: ClassVar[tuple[str, ...]] = ()
    """Which of them it never reads, so that a user who gives them is warned."""

    @abstractmethod
    def update(self, cohort: Cohort, responsibilities: Floats, previous: Floats | None) -> Floats:
        """The parameters, as one array of any shape, that best explain (N, K) responsibilities.

        `previous` is the last result, to start from, or None.
        """

    @abstractmethod
    def log_prior(self, parameters: Floats, cohort: Cohort, log_density: Floats) -> Floats:
        """Log weights (N, K), whose exponentials sum to 1 in each row.

        `log_density` (N, K) is the evidence of each curve for each cluster. Only a model in which
        subjects inform each other needs more of it than its shape.
        """

    @abstractmethod
    def n_parameters(self, cohort: Cohort, n_clusters: int) -> int:
        """The number of free parameters."""

    def coefficients(self, parameters: Floats, cohort: Cohort) -> Coefficients | None:
        """What the parameters mean, for the table of effects. None if they are no log odds."""
        return None
