"""A fit as tidy tables, in the user's ids and units."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from srcframe._arrays import Floats
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError
from srcframe._inference.effects.table import effects
from srcframe._inference.posterior import template_variances
from srcframe._inference.unfloored import unfloored
from srcframe._mixture.whitening import unpack
from srcframe._prepare.standardiser import on_clock
from srcframe._results.arguments import read_grid, read_level
from srcframe._results.fit_warnings import start_agreement
from srcframe._results.subjects import GRID, SubjectTables
from srcframe._selection.fit import Fit


class Results(SubjectTables):
    """The tables about the fitted subjects, and those about the model."""

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit, fit.sample, fit.state)

    def memberships(self) -> pd.DataFrame:
        """`subject`, its most probable `cluster`, and the probabilities `p_0`, `p_1`, …

        With `n_resamples`, `stability` is the share of resamples in which it kept its cluster.
        """
        table, found = super().memberships(), self._fit.stability
        return (
            table if found is None else table.assign(stability=found.subjects[self._sample.place])
        )

    def stability(self) -> pd.DataFrame:
        """Each `cluster`'s `size` and `stability`, which is missing without `n_resamples`.

        It is the mean Jaccard index between the cluster and its match in a fresh fit.
        """
        found, n_clusters = self._fit.stability, self._shares.shape[1]
        return pd.DataFrame(
            {
                "cluster": range(n_clusters),
                "size": np.bincount(self._labels, minlength=n_clusters),
                "stability": np.nan if found is None else found.clusters,
            }
        )

    def effects(self, reference: int = 0, level: float = 0.95) -> pd.DataFrame:
        """How the covariates change the odds of each cluster against the `reference` cluster."""
        return effects(self._fit, reference, level)

    def templates(self, times: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Each `cluster`'s mean `value` by `coordinate`, and a pointwise band for that mean.

        `times` are template times; by default an even grid over the whole clock.
        """
        model, clusters = self._fit.model, np.arange(self._shares.shape[1])
        grid = GRID if times is None else self._template_grid(times)
        values = np.vstack([self._template(k, grid) for k in clusters.tolist()])
        covariances = (self._covariances[k] for k in model.template_of(clusters))
        sds = np.sqrt(np.vstack([template_variances(model, own, grid) for own in covariances]))
        sds = (sds * self._fit.intake.units.scales)[:, self._columns]
        reach = -ndtri((1 - read_level(level)) / 2) * sds
        keys = {
            "cluster": np.repeat(clusters, len(grid)),
            "template_time": self._template_time(np.tile(grid, len(clusters))),
        }
        return self._long(keys, value=values, lower=values - reach, upper=values + reach)

    def fixed_warps(self) -> pd.DataFrame:
        """As `warps`, for each cluster's mean warp, about which its subjects' are centred."""
        means, grid = self._fixed_warps, GRID
        return pd.DataFrame(
            {
                "cluster": np.repeat(range(len(means)), len(grid)),
                "time": self._template_time(np.tile(grid, len(means))),
                "template_time": self._template_time(
                    self._fit.model.warped_grid(means, grid).ravel()
                ),
            }
        )

    def variances(self) -> pd.DataFrame:
        """`parameter` and `value`, by `coordinate` for the kernel and by `cluster` for the warp."""
        fit, units = self._fit, self._fit.intake.units
        kernel = fit.model.kernel
        rows: list[tuple[str, str | None, int | None, float]] = []
        for name, a in zip(fit.sample.curves.coordinates, self._columns, strict=True):
            noise, amplitude, own = unpack(kernel, fit.state.parameters.variances[a])
            found = {"noise_sd": noise**0.5 * units.scales[a]}
            if kernel.has_amplitude:
                found["amplitude_sd"] = amplitude**0.5 * units.scales[a]
            for parameter, value in zip(kernel.parameters(), own, strict=True):
                found[parameter.name] = value * (units.span if parameter.is_duration else 1.0)
            rows += [(label, name, None, value) for label, value in found.items()]
        for k, covariance in enumerate(fit.state.parameters.warp_covariances):
            sd = np.sqrt(covariance.diagonal())
            rows += [(f"warp_sd_{i}", None, k, each * units.span) for i, each in enumerate(sd)]
            rows += [
                (f"warp_correlation_{i}_{j}", None, k, covariance[i, j] / sd[i] / sd[j])
                for i, j in zip(*np.triu_indices(len(sd), 1), strict=True)
            ]
        table = pd.DataFrame(rows, columns=["parameter", "coordinate", "cluster", "value"])
        return table.astype({"cluster": "Int64"})

    def variation(self) -> pd.DataFrame:
        """How each `cluster`'s `variance` about its mean curve divides, in each `coordinate`.

        `timing` is the share that the subjects' own warps explain. Of the rest, `noise` is the
        noise variance as estimated without any `noise_floor`, and `amplitude` what is left.
        """
        fit, curves = self._fit, self._fit.sample.curves
        scales = np.array(fit.intake.units.scales)[self._columns]
        noise = (np.exp(unfloored(fit)[self._columns, 0]) * scales) ** 2
        seen, parts = ~np.isnan(curves.values), []
        for k, mean in enumerate(self._fixed_warps):
            own = self._template(k, self._warped(fit.state.alignment.warps[fit.sample.place, k]))
            typical = self._template(k, self._warped(np.tile(mean, (len(curves), 1))))
            weights = self._shares[self._owner, k, None] * seen
            weights /= np.maximum(weights.sum(axis=0), 1e-300)
            rest = np.nansum(weights * (curves.values - own) ** 2, axis=0)
            timing = np.sum(weights * (own - typical) ** 2, axis=0)
            parts.append([timing, np.maximum(rest - noise, 0), np.minimum(rest, noise)])
        split = np.array(parts).transpose(1, 0, 2)
        total = split.sum(axis=0)
        timing, amplitude, noise = split / np.where(total > 0, total, np.nan)
        keys = {"cluster": range(len(total))}
        return self._long(keys, variance=total, timing=timing, amplitude=amplitude, noise=noise)

    def selection(self) -> pd.DataFrame:
        """A row for each number of clusters. A missing `score` is undefined."""
        return pd.DataFrame(self._fit.selection).astype({"score": float})

    def starts(self) -> pd.DataFrame:
        """A row for each start: where it came from, how far it got, and why it stopped."""
        return pd.DataFrame(self._fit.starts).drop(columns=["trace", "repairs"])

    def traces(self) -> pd.DataFrame:
        """Each start's `objective`, the penalised log-likelihood, after each iteration."""
        rows = [
            (run["n_clusters"], run["start"], i + 1, objective, i in run["repairs"])
            for run in self._fit.starts
            for i, objective in enumerate(run["trace"])
        ]
        columns = ["n_clusters", "start", "iteration", "objective", "repaired"]
        return pd.DataFrame(rows, columns=columns)

    def summary(self) -> dict[str, Any]:
        """The headline figures, as a dictionary fit for JSON."""
        fit, best = self._fit, self._fit.best
        return {
            "n_subjects": len(self._ids),
            "n_observations": int(fit.sample.data.counts.sum()),
            "coordinates": list(fit.sample.curves.coordinates),
            "cluster_sizes": np.bincount(self._labels, minlength=best["n_clusters"]).tolist(),
            **{key: value for key, value in best.items() if key != "selected"},
            "start_agreement": start_agreement(fit),
            "chosen": dict(fit.chosen),
            "warnings": list(fit.warnings),
        }

    @cached_property
    def _fixed_warps(self) -> Floats:
        state = self._fit.state
        totals = np.einsum("nk,nkm->km", state.responsibilities, state.alignment.warps)
        return totals / np.maximum(state.responsibilities.sum(axis=0), 1e-300)[:, None]

    def _template_grid(self, times: Any) -> Floats:
        units = self._fit.intake.units
        form = TimeFormat() if units.own_clocks else self._sample.curves.time_format
        grid = (read_grid(times, form) - units.origin) / units.span
        if not on_clock(grid).all():
            first, last = self._template_time(GRID[[0, -1]])
            raise InputError(
                f"The templates run from {first} to {last}. Give `times` between these, or fit "
                "with a wider `time_margin`."
            )
        return grid
