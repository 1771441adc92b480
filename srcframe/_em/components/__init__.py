"""The components of the model. A further one is a new file here, and an entry in the list."""

from srcframe._em.components.allocation import MixingWeights
from srcframe._em.components.component import Component
from srcframe._em.components.covariate_effects import CovariateEffects
from srcframe._em.components.gain_and_offset import GainAndOffset
from srcframe._em.components.modes import Modes
from srcframe._em.components.outliers import Outliers
from srcframe._em.components.residual_covariance import ResidualCovariance
from srcframe._em.components.spread import Spread
from srcframe._em.components.subject_level import SubjectLevel
from srcframe._em.components.templates import Templates
from srcframe._em.components.warp_prior import WarpPrior

COMPONENTS: list[Component] = [
    TEMPLATES := Templates(),
    WARP_PRIOR := WarpPrior(),
    RESIDUAL_COVARIANCE := ResidualCovariance(),
    GAIN_AND_OFFSET := GainAndOffset(),
    SUBJECT_LEVEL := SubjectLevel(),
    MODES := Modes(),  # its scores come last, since a fit adds to them
    CovariateEffects(),
    SPREAD := Spread(),
    Outliers(),
    MIXING_WEIGHTS := MixingWeights(),
]
