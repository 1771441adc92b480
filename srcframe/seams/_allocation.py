"""The contract of an allocation model."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from srcframe._arrays import Floats
from srcframe.seams._plugin import Plugin


@dataclass(frozen=True, eq=False)
class Cohort:
    """What an allocation knows of N subjects apart from their curves. `len(cohort)` is N.

    Parameters
    ----------
    covariates : ndarray of shape (N, p)
        The covariates, standardised as at fit and without an intercept. p may be 0.
    neighbours : scipy.sparse.csr_array of shape (N, N), default=None
        A symmetric matrix of zeros and ones, or None where no neighbours were given.
    weights : ndarray of shape (N,), default=None
        How many times each subject counts in `update`, or None for once each.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Cohort
    >>> len(Cohort(np.zeros((5, 2))))
    5
    """

    covariates: Floats
    neighbours: Any = None
    weights: Floats | None = None

    def __len__(self) -> int:
        return len(self.covariates)


@dataclass(frozen=True, eq=False)
class Coefficients:
    """An allocation's parameters, read as those of a multinomial logit.

    Parameters
    ----------
    log_odds : ndarray of shape (1 + p, K) or (1, K)
        Intercepts, then slopes on the standardised covariates; or intercepts alone. Only the
        differences between columns count.
    ridge : float, default=0.0
        The precision of a normal prior on the difference between any two clusters' slopes.
    common : mapping from str to float, default={}
        By name, further log odds that belong to no one cluster. They get no standard error.
    caveat : str, default=""
        A sentence on why a logit's standard errors do not apply. Without one, the weights must be
        the softmax of `log_odds`, and `update` must maximise their likelihood under the ridge.

    Examples
    --------
    Two clusters with the weights 0.75 and 0.25 for every subject:

    >>> import numpy as np
    >>> from srcframe.seams import Coefficients
    >>> Coefficients(np.log([[0.75, 0.25]])).log_odds.shape
    (1, 2)
    """

    log_odds: Floats
    ridge: float = 0.0
    common: Mapping[str, float] = field(default_factory=dict)
    caveat: str = ""


class Allocation(Plugin):
    """Base class of allocations: each cluster's probability before a subject's curve is seen.

    A subclass sets `name`, declares its options as pydantic fields, and defines `update`,
    `log_prior` and `n_parameters`. It treats all K clusters alike, since the engine renumbers
    them, and stays finite when one is empty. The hook `srcframe_allocations` offers it by name.

    Attributes
    ----------
    needs : tuple of str
        Which of "covariates" and "neighbours" a fit is refused without; by default neither.
    ignores : tuple of str
        Which of them it never reads, so that a user who gives them is warned; by default neither.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Allocation
    >>> from srcframe.testing import check_allocation
    >>> class Smoothed(Allocation):
    ...     name = "smoothed"
    ...     ignores = ("covariates", "neighbours")
    ...     def update(self, cohort, responsibilities, previous):
    ...         counts = responsibilities.sum(axis=0) + 1
    ...         return np.log(counts / counts.sum())
    ...     def log_prior(self, parameters, cohort, log_density):
    ...         return np.tile(parameters, (len(cohort), 1))
    ...     def n_parameters(self, cohort, n_clusters):
    ...         return n_clusters - 1
    >>> check_allocation(Smoothed())
    """

    needs: ClassVar[tuple[str, ...]] = ()
    ignores: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def update(self, cohort: Cohort, responsibilities: Floats, previous: Floats | None) -> Floats:
        """Estimate the parameters that best explain the responsibilities: this model's M-step.

        Parameters
        ----------
        cohort : Cohort
            The covariates and neighbours of the N subjects.
        responsibilities : ndarray of shape (N, K)
            Each subject's posterior probability of each cluster.
        previous : ndarray or None
            The last result, to start from, or None if there is none.

        Returns
        -------
        ndarray
            The parameters, as one array of any shape.
        """

    @abstractmethod
    def log_prior(self, parameters: Floats, cohort: Cohort, log_density: Floats) -> Floats:
        """Compute each subject's log prior probability of each cluster.

        Parameters
        ----------
        parameters : ndarray
            A result of `update`.
        cohort : Cohort
            The covariates and neighbours of N subjects, who may be new.
        log_density : ndarray of shape (N, K)
            The log density of each curve in each cluster. Only a model in which subjects inform
            each other needs more of it than its shape.

        Returns
        -------
        ndarray of shape (N, K)
            Log weights, whose exponentials sum to 1 in each row.
        """

    @abstractmethod
    def n_parameters(self, cohort: Cohort, n_clusters: int) -> int:
        """Count the free parameters, for the selection criterion.

        Parameters
        ----------
        cohort : Cohort
            The covariates and neighbours of the fitted subjects.
        n_clusters : int
            The number of clusters, K.

        Returns
        -------
        int
            The count, 0 or more.
        """

    def coefficients(self, parameters: Floats, cohort: Cohort) -> Coefficients | None:
        """Express the parameters as log odds, for the table of effects. This is optional.

        Parameters
        ----------
        parameters : ndarray
            A result of `update`.
        cohort : Cohort
            The covariates and neighbours of the fitted subjects.

        Returns
        -------
        Coefficients or None
            None, as here, if the parameters are not log odds.
        """
        return None
