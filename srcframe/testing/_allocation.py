"""The contract check of an allocation model."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import softmax

from srcframe._arrays import Floats
from srcframe.seams import Allocation, Cohort
from srcframe.seams._guard import coefficients_fault
from srcframe.testing._probe import Probe

_N = 40


def check_allocation(allocation: Allocation) -> None:
    """Check that an allocation keeps the contract of `srcframe.seams.Allocation`.

    Its weights must sum to 1, for new subjects and with an empty cluster too, must not depend on
    the clusters' numbering, and must agree with its `needs`, `ignores` and `coefficients`.

    Parameters
    ----------
    allocation : Allocation
        An instance, with the options to check.

    Raises
    ------
    AssertionError
        If the contract is broken. The message says what to mend.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Allocation
    >>> from srcframe.testing import check_allocation
    >>> class Unnormalised(Allocation):
    ...     name = "unnormalised"
    ...     def update(self, cohort, responsibilities, previous):
    ...         return np.zeros(0)
    ...     def log_prior(self, parameters, cohort, log_density):
    ...         return np.zeros(log_density.shape)
    ...     def n_parameters(self, cohort, n_clusters):
    ...         return 0
    >>> check_allocation(Unnormalised())
    Traceback (most recent call last):
    AssertionError: ... the exponentials of `log_prior` must sum to 1 in each row. ...
    """
    probe, rng = Probe(allocation, Allocation), np.random.default_rng(0)
    covariates = rng.normal(size=(_N, 2))
    chain = np.eye(_N, k=1) + np.eye(_N, k=-1)
    chain[-1] = chain[:, -1] = 0.0  # an isolated subject
    cohort = Cohort(covariates, csr_array(chain))
    for n_clusters in (1, 2, 3):
        scores = covariates @ rng.normal(size=(2, n_clusters)) + rng.normal(size=(_N, n_clusters))
        shares = softmax(scores, axis=1)
        _check_fit(probe, cohort, shares)
        _check_fit(probe, cohort, np.eye(n_clusters)[shares.argmax(axis=1)])
        probe.require(
            probe.array("n_parameters", (), cohort, n_clusters) >= 0,
            "`n_parameters` must not be negative.",
        )
    _check_relabelling(probe, cohort, shares)
    _check_fit(probe, cohort, np.eye(3)[np.arange(_N) % 2])  # an empty cluster

    poorer = {
        "covariates": Cohort(covariates[:, :0], cohort.neighbours),
        "neighbours": Cohort(covariates),
    }
    probe.require(
        {*allocation.needs, *allocation.ignores} <= set(poorer),
        '`needs` and `ignores` must be tuples of "covariates" and "neighbours".',
    )
    for part in (part for part in poorer if part not in allocation.needs):
        try:
            _check_fit(probe, poorer[part], shares)
        except AssertionError as error:
            raise AssertionError(
                f"{error} The cohort had no {part}; if it must have them, list them in `needs`."
            ) from error
        if part in allocation.ignores:
            probe.close(
                _fitted(probe, poorer[part], shares),
                _fitted(probe, cohort, shares),
                f"the {part} change the weights. Take them out of `ignores`.",
            )
    for each in (cohort, *(poorer[part] for part in poorer if part not in allocation.needs)):
        _check_coefficients(probe, each, shares)
        _check_coefficients(probe, each, np.ones((_N, 1)))


def _check_fit(probe: Probe, cohort: Cohort, shares: Floats) -> None:
    parameters = probe.array("update", None, cohort, shares, None)
    _prior(probe, parameters, cohort, shares)
    parameters = probe.array("update", None, cohort, shares, parameters)
    _prior(probe, parameters, cohort, shares)
    # New subjects come in any number, and bring their own neighbours.
    neighbours = None if cohort.neighbours is None else cohort.neighbours[:3, :3]
    _prior(probe, parameters, Cohort(cohort.covariates[:3], neighbours), shares[:3])


def _prior(probe: Probe, parameters: Floats, cohort: Cohort, shares: Floats) -> Floats:
    # Densities of whole curves underflow unless they are kept as logarithms.
    log_density = np.log(shares + 1e-12) - 2000.0
    weights = np.exp(probe.array("log_prior", shares.shape, parameters, cohort, log_density))
    probe.close(
        weights.sum(axis=1),
        1.0,
        "the exponentials of `log_prior` must sum to 1 in each row. Return logarithms, and "
        "subtract each row's log-sum-exp.",
    )
    return weights


def _fitted(probe: Probe, cohort: Cohort, shares: Floats) -> Floats:
    return _prior(probe, probe.array("update", None, cohort, shares, None), cohort, shares)


def _check_relabelling(probe: Probe, cohort: Cohort, shares: Floats) -> None:
    probe.close(
        _fitted(probe, cohort, np.roll(shares, 1, axis=1)),
        np.roll(_fitted(probe, cohort, shares), 1, axis=1),
        "the weights depend on how the clusters are numbered, and the engine renumbers them. "
        "Treat all clusters alike, in any penalty too.",
        1e-3,
    )


def _check_coefficients(probe: Probe, cohort: Cohort, shares: Floats) -> None:
    parameters = probe.array("update", None, cohort, shares, None)
    found = probe.call("coefficients", parameters, cohort)
    if found is None:
        return
    if fault := coefficients_fault(found, cohort, shares.shape[1]):
        raise probe.failure(f"it {fault}.")
    log_odds = probe.finite(found.log_odds, "`log_odds`", None)
    if found.caveat:
        return
    design = np.column_stack([np.ones(_N), cohort.covariates])[:, : len(log_odds)]
    weights = _prior(probe, parameters, cohort, shares)
    probe.close(
        softmax(design @ log_odds, axis=1),
        weights,
        "the softmax of the `log_odds` must give the weights of `log_prior`. If the model is no "
        "plain logit, say so in `caveat`, or return None from `coefficients`.",
    )
    gradient = design.T @ (shares - weights)
    gradient[1:] -= 2 * found.ridge * (log_odds - log_odds.mean(axis=1, keepdims=True))[1:]
    probe.close(
        gradient,
        0.0,
        "standard errors assume that `update` maximises the logit's likelihood under the `ridge` "
        "of `coefficients`. If it does not, say so in `caveat`.",
        1e-2,
    )
