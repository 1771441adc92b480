"""Short fits of one cluster to a few subjects, by which automatic options are chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcframe._arrays import owners_of
from srcframe._em.e_step import squared_mahalanobis
from srcframe._em.initialisation import one_cluster
from srcframe._em.loop import EMRun, on_all_points, run_em
from srcframe._em.m_step import information_and_count
from srcframe._fitting.models import build_model
from srcframe._mixture.binning import binned
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._mixture.residuals import residuals_of
from srcframe._prepare.data import Data
from srcframe._settings.settings import Settings

_ITERATIONS = 6
# So that a few outliers do not decide what is unexplained.
_TRIMMED = 0.15


@dataclass(frozen=True, eq=False)
class Pilot:
    settings: Settings
    likelihood: Likelihood
    """Of all points."""
    fitted: Likelihood
    """Of the curves as they were fitted, which may be in bins."""
    run: EMRun

    @classmethod
    def fit(
        cls,
        settings: Settings,
        data: Data,
        may_bin: bool = True,
        is_hopeless: Callable[["Pilot"], bool] = lambda _: False,
    ) -> "Pilot":
        """Fit one cluster, but stop half way if it `is_hopeless` by then."""
        likelihood = Likelihood(build_model(settings, data), data, 1e-2)
        coarse = binned(likelihood) if may_bin else likelihood
        run = run_em(coarse, EMRun("pilot", one_cluster(coarse)), _ITERATIONS // 2)
        if not is_hopeless(half := cls(settings, likelihood, coarse, run.copy("pilot"))):
            return cls(settings, likelihood, coarse, run_em(coarse, run, _ITERATIONS))
        return half

    @property
    def state(self) -> State:
        return self.run.state

    @cached_property
    def dispersion(self) -> float:
        """The variance of the subjects' squared distances, over that of χ² variables."""
        is_binned = self.fitted is not self.likelihood
        run = on_all_points(self.likelihood, self.run) if is_binned else self.run
        squares = squared_mahalanobis(self.likelihood, run.state)
        counts = self.likelihood.data.counts.sum(axis=1)
        expected = counts * max(squares.sum(), 1e-300) / counts.sum()
        return float(np.mean((squares / expected - 1) ** 2 * counts / 2))

    def bic(self) -> float:
        _, n_parameters = information_and_count(self.fitted, self.state)
        return n_parameters * np.log(len(self.likelihood.data)) - 2 * self.state.log_likelihood

    def mean_log_likelihood(self) -> float:
        return self.state.log_likelihood / len(self.likelihood.data)

    def evenness_of_shifts(self) -> float:
        """The shifts' typical spacing over a uniform sample's: near 0 if they fall into groups."""
        quantiles = np.quantile(self.state.alignment.warps[:, 0, -1], np.linspace(0.05, 0.95, 10))
        spacings = np.diff(quantiles)
        return float(np.median(spacings) / max(spacings.mean(), 1e-300))

    @cached_property
    def unexplained(self) -> float:
        """The mean square of what the warped template, with its scores, leaves of the values."""
        data, state = self.likelihood.data, self.state
        _, residuals = residuals_of(
            self.likelihood, state.parameters, state.alignment, state.labels
        )
        totals = np.bincount(owners_of(data.offsets), np.nansum(residuals**2, axis=1))
        means, cut = np.sort(totals / data.counts.sum(axis=1)), int(_TRIMMED * len(totals))
        return float(means[cut : len(means) - cut].mean())
