"""Short fits to a sample of the subjects."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcframe._arrays import owners_of
from srcframe._em.e_step import squared_mahalanobis
from srcframe._em.initialisation import from_warps, staged_warps
from srcframe._em.loop import EMRun, on_all_points, run_em
from srcframe._em.m_step import information_and_count
from srcframe._fitting.models import build_model
from srcframe._mixture.binning import binned
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._mixture.residuals import residuals_of
from srcframe._prepare.data import Data
from srcframe._rules import LOOSE_TOLERANCE, MOST_DISPERSION, SHORT_RUN
from srcframe._settings.settings import Settings


@dataclass(frozen=True, eq=False)
class Pilot:
    settings: Settings
    likelihood: Likelihood
    """Likelihood of the unbinned curves."""
    fitted: Likelihood
    """Likelihood of the curves as they were fitted, which may be in bins."""
    run: EMRun

    @classmethod
    def fit(
        cls, settings: Settings, data: Data, n_clusters: int = 1, may_bin: bool = True
    ) -> "Pilot":
        """Fit one cluster, or the clusters in which `data` holds its curves."""
        likelihood = Likelihood(build_model(settings, data), data, LOOSE_TOLERANCE)
        coarse = binned(likelihood) if may_bin else likelihood
        start = from_warps(coarse, data.allowed(n_clusters).astype(float), staged_warps(coarse))
        run = run_em(coarse, EMRun("pilot", start), SHORT_RUN)
        return cls(settings, likelihood, coarse, run)

    @cached_property
    def state(self) -> State:
        """The state on the unbinned curves."""
        is_binned = self.fitted is not self.likelihood
        return (on_all_points(self.likelihood, self.run) if is_binned else self.run).state

    @cached_property
    def fits_everyone(self) -> bool:
        """Whether the subjects' squared misfits vary about as χ² variables do.

        Unlike the check of a final fit, this one is not robust: a few distant subjects fail it.
        """
        squares = squared_mahalanobis(self.likelihood, self.state)
        counts = self.likelihood.data.counts.sum(axis=1)
        expected = counts * max(squares.sum(), 1e-300) / counts.sum()
        return bool(np.mean((squares / expected - 1) ** 2 * counts / 2) < MOST_DISPERSION)

    @cached_property
    def bic(self) -> float:
        _, n_parameters = information_and_count(self.fitted, self.run.state)
        size = len(self.fitted.data.cohort)
        return n_parameters * np.log(size) - 2 * self.run.state.log_likelihood

    @property
    def has_grouped_shifts(self) -> bool:
        """Whether the shifts fall into groups, so that most gaps between them are tiny."""
        labels = self.run.state.labels
        shifts = self.run.state.alignment.warps[np.arange(len(labels)), labels, -1]
        gaps = np.diff(np.quantile(shifts, np.linspace(0.05, 0.95, 10)))
        return bool(np.median(gaps) < gaps.mean() / 2)

    @cached_property
    def unexplained(self) -> float:
        """The median curve's mean square about its warped template, with its gain and offsets."""
        data, state = self.likelihood.data, self.run.state
        _, rest = residuals_of(self.likelihood, state.parameters, state.alignment, state.labels)
        totals = np.bincount(owners_of(data.offsets), np.nansum(rest**2, axis=1))
        return float(np.median(totals / data.counts.sum(axis=1)))
