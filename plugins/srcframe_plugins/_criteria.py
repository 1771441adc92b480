"""Information criteria, all on the scale of −2 log-likelihood."""

from math import log
from typing import Literal

import numpy as np

from srcframe.seams import Criterion, Evidence

SampleSize = Literal["observations", "subjects"]


def _size(evidence: Evidence, unit: SampleSize) -> int:
    return evidence.n_observations if unit == "observations" else evidence.n_subjects


class AIC(Criterion):
    """Akaike's criterion: −2 log L + 2P."""

    name = "aic"

    def score(self, evidence: Evidence) -> float:
        return 2 * (evidence.n_parameters - evidence.log_likelihood)


class AICc(Criterion):
    """AIC + 2P(P + 1)/(n − P − 1); undefined unless the divisor is positive."""

    name = "aicc"
    sample_size: SampleSize = "observations"
    """What n counts."""

    def score(self, evidence: Evidence) -> float | None:
        count = evidence.n_parameters
        divisor = _size(evidence, self.sample_size) - count - 1
        return AIC().score(evidence) + 2 * count * (count + 1) / divisor if divisor > 0 else None


class BIC(Criterion):
    """Schwarz's criterion: −2 log L + P log n."""

    name = "bic"
    sample_size: SampleSize = "subjects"
    """What n counts."""

    def score(self, evidence: Evidence) -> float:
        size = _size(evidence, self.sample_size)
        return evidence.n_parameters * log(size) - 2 * evidence.log_likelihood


class ICL(BIC):
    """BIC plus twice the entropy of the memberships, which favours distinct clusters."""

    name = "icl"

    def score(self, evidence: Evidence) -> float:
        shares = evidence.responsibilities[evidence.responsibilities > 0]
        return super().score(evidence) - 2 * float(shares @ np.log(shares))
