"""The components of the model. A further one is a new file here, and an entry in the list."""

from srcframe._em.components.allocation import MixingWeights
from srcframe._em.components.component import Component
from srcframe._em.components.residual_covariance import ResidualCovariance
from srcframe._em.components.templates import Templates
from srcframe._em.components.warp_prior import WarpPrior

COMPONENTS: list[Component] = [
    TEMPLATES := Templates(),
    WARP_PRIOR := WarpPrior(),
    RESIDUAL_COVARIANCE := ResidualCovariance(),
    MIXING_WEIGHTS := MixingWeights(),
]
