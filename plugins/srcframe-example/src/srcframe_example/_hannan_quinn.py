"""A criterion whose penalty grows with the sample, but more slowly than BIC's."""

from math import log

from srcframe.seams import Criterion, Evidence


class HannanQuinn(Criterion):
    """Hannan and Quinn's criterion: −2 log L + 2P log log N, for N subjects."""

    name = "hannan-quinn"

    def score(self, evidence: Evidence) -> float | None:
        if evidence.n_subjects < 3:  # the penalty would be a reward
            return None
        penalty = evidence.n_parameters * log(log(evidence.n_subjects))
        return 2 * (penalty - evidence.log_likelihood)
