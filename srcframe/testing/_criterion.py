"""The contract check of a selection criterion."""

from dataclasses import replace

import numpy as np

from srcframe.seams import Criterion, Evidence
from srcframe.testing._probe import Probe


def check_criterion(criterion: Criterion) -> None:
    """Check that a criterion keeps the contract of `srcframe.seams.Criterion`.

    Neither a higher likelihood nor fewer parameters may score worse, and every score must be
    finite or None, for tiny samples too.

    Parameters
    ----------
    criterion : Criterion
        An instance, with the options to check.

    Raises
    ------
    AssertionError
        If the contract is broken. The message says what to mend.

    Examples
    --------
    >>> from srcframe.seams import Criterion
    >>> from srcframe.testing import check_criterion
    >>> class Backwards(Criterion):
    ...     name = "backwards"
    ...     def score(self, evidence):
    ...         return evidence.log_likelihood
    >>> check_criterion(Backwards())
    Traceback (most recent call last):
    AssertionError: ... a higher likelihood scores worse. Lower must be better.
    """
    probe = Probe(criterion, Criterion)

    def score(evidence: Evidence) -> float | None:
        result = probe.call("score", evidence)
        what = f"the score for {evidence.n_subjects} subjects, unless it is None,"
        return None if result is None else float(probe.finite(result, what, ()))

    shares = np.random.default_rng(0).dirichlet(np.ones(3), 500)
    ample = Evidence(-1234.5, 20.5, 500, 25_000, shares)
    plain = score(ample)
    closer = score(replace(ample, log_likelihood=-1000.0))
    larger = score(replace(ample, n_parameters=40.5))
    if plain is None or closer is None or larger is None:
        raise probe.failure("`score` must be defined for 500 subjects and some 40 parameters.")
    probe.require(closer <= plain, "a higher likelihood scores worse. Lower must be better.")
    probe.require(larger >= plain, "more parameters score better. Lower must be better.")

    # Certain memberships, one cluster, and samples too small for their models.
    score(replace(ample, responsibilities=np.eye(3)[np.arange(500) % 2]))
    for n_subjects in (1, 2, 20, 21):
        score(Evidence(35.0, 20.0, n_subjects, n_subjects, np.ones((n_subjects, 1))))
