"""The built-in plug-ins, registered through the same hooks as anyone's."""

from srcframe.seams import (
    Allocation,
    Criterion,
    Kernel,
    Method,
    Noise,
    Preprocessor,
    Reader,
    View,
    Warp,
    hookimpl,
)
from srcframe_plugins._allocations import Constant, Logit
from srcframe_plugins._convolution import Convolution
from srcframe_plugins._criteria import AIC, BIC, ICL, AICc
from srcframe_plugins._derivative import Derivative
from srcframe_plugins._kernels import Brownian, White
from srcframe_plugins._matern import Matern
from srcframe_plugins._methods import CovariateKMeans, CurveKMeans, CurvesOnly, FullModel
from srcframe_plugins._noise import Gaussian, Robust
from srcframe_plugins._potts import Potts
from srcframe_plugins._procrustes import Procrustes
from srcframe_plugins._readers import READERS
from srcframe_plugins._summaries import BandPowers, IntervalQuantiles
from srcframe_plugins._unwrap import Unwrap
from srcframe_plugins._views import Correlation, Elastic, Pointwise
from srcframe_plugins._warps import Hermite, Linear, NoWarp, Shift

__all__ = [
    "AIC",
    "BIC",
    "ICL",
    "AICc",
    "BandPowers",
    "Brownian",
    "Constant",
    "Convolution",
    "Correlation",
    "CovariateKMeans",
    "CurveKMeans",
    "CurvesOnly",
    "Derivative",
    "Elastic",
    "FullModel",
    "Gaussian",
    "Hermite",
    "IntervalQuantiles",
    "Linear",
    "Logit",
    "Matern",
    "NoWarp",
    "Pointwise",
    "Potts",
    "Procrustes",
    "Robust",
    "Shift",
    "Unwrap",
    "White",
]


@hookimpl
def srcframe_warps() -> list[type[Warp]]:
    return [NoWarp, Shift, Linear, Hermite]


@hookimpl
def srcframe_kernels() -> list[type[Kernel]]:
    return [Matern, Brownian, White]


@hookimpl
def srcframe_noises() -> list[type[Noise]]:
    return [Gaussian, Robust]


@hookimpl
def srcframe_views() -> list[type[View]]:
    return [Elastic, Convolution, Correlation, Pointwise, IntervalQuantiles, BandPowers]


@hookimpl
def srcframe_allocations() -> list[type[Allocation]]:
    return [Constant, Logit, Potts]


@hookimpl
def srcframe_criteria() -> list[type[Criterion]]:
    return [AIC, AICc, BIC, ICL]


@hookimpl
def srcframe_preprocessors() -> list[type[Preprocessor]]:
    return [Procrustes, Derivative, Unwrap]


@hookimpl
def srcframe_methods() -> list[type[Method]]:
    return [FullModel, CurvesOnly, CurveKMeans, CovariateKMeans]


@hookimpl
def srcframe_readers() -> list[type[Reader]]:
    return READERS
