"""The contract of a selection criterion."""

from abc import abstractmethod
from dataclasses import dataclass

from srcframe._arrays import Floats
from srcframe.seams._plugin import Plugin


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a criterion sees of a fit with K clusters.

    Parameters
    ----------
    log_likelihood : float
        The log-likelihood of the fit.
    n_parameters : float
        The number of free parameters. Penalised templates count by their effective number, so
        this is seldom whole.
    n_subjects : int
        The number of subjects that have values.
    n_observations : int
        The number of observed values, over all subjects and coordinates.
    responsibilities : ndarray of shape (N, K)
        Each subject's posterior probability of each cluster.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Evidence
    >>> evidence = Evidence(-120.0, 9.5, 4, 80, np.full((4, 2), 0.5))
    >>> -2 * evidence.log_likelihood + 2 * evidence.n_parameters  # AIC
    259.0
    """

    log_likelihood: float
    n_parameters: float
    n_subjects: int
    n_observations: int
    responsibilities: Floats


class Criterion(Plugin):
    """Base class of criteria: scores that choose the number of clusters.

    A subclass sets `name`, declares its options as pydantic fields, and defines `score`. The hook
    `srcframe_criteria` offers it by name.

    Examples
    --------
    >>> from srcframe.seams import Criterion, hookimpl
    >>> from srcframe.testing import check_criterion
    >>> class Penalised(Criterion):
    ...     name = "penalised"
    ...     cost: float = 3.0
    ...     def score(self, evidence):
    ...         return -2 * evidence.log_likelihood + self.cost * evidence.n_parameters
    >>> check_criterion(Penalised(cost=4.0))

    `SRC(criterion=Penalised())` uses it as it is. For specs to find it by name, put its hook in a
    module that your package lists in the entry-point group `srcframe`:

    >>> @hookimpl
    ... def srcframe_criteria():
    ...     return [Penalised]
    """

    @abstractmethod
    def score(self, evidence: Evidence) -> float | None:
        """Score one fit; the lowest score wins.

        Parameters
        ----------
        evidence : Evidence
            The fit's log-likelihood, counts and responsibilities.

        Returns
        -------
        float or None
            The score, or None where it is undefined. None cannot win.
        """
