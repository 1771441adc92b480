"""A fit as tidy tables, in the user's ids and units."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints
from srcframe._engine.steps import Steps
from srcframe._engine.whitening import unpack
from srcframe._model.fit import Fit

_GRID_POINTS = 101


class Results:
    """Each method returns a new DataFrame.

    `template_time` is the clock on which the curves are aligned. It is in the user's unit, or
    under `time_scale: subject` a share of the duration.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit = fit

    def memberships(self) -> pd.DataFrame:
        """`subject`, its most probable `cluster`, and the probabilities `p_0`, `p_1`, …"""
        shares = {f"p_{k}": column for k, column in enumerate(self._shares.T)}
        return pd.DataFrame({"subject": self._ids, "cluster": self._labels, **shares})

    def templates(self) -> pd.DataFrame:
        """Each `cluster`'s mean `value` by `coordinate`, on an even grid of `template_time`."""
        grid, clusters = np.linspace(0, 1, _GRID_POINTS), range(self._shares.shape[1])
        values = np.vstack([self._template(k, grid) for k in clusters])
        keys = {
            "cluster": np.repeat(clusters, len(grid)),
            "template_time": self._template_time(np.tile(grid, len(clusters))),
        }
        return self._long(keys, value=values)

    def warps(self) -> pd.DataFrame:
        """The `template_time` that each subject has reached at each observed `time`."""
        return pd.DataFrame(self._aligned_keys())

    def fixed_warps(self) -> pd.DataFrame:
        """The same for each cluster's mean warp, about which its subjects' warps are centred."""
        means, grid = self._fixed_warps, np.linspace(0, 1, _GRID_POINTS)
        return pd.DataFrame(
            {
                "cluster": np.repeat(range(len(means)), len(grid)),
                "time": self._template_time(np.tile(grid, len(means))),
                "template_time": self._template_time(
                    self._fit.model.warped_grid(means, grid).ravel()
                ),
            }
        )

    def aligned(self) -> pd.DataFrame:
        """Every observed `value`, with its `time` and its `template_time`."""
        table = self._long(self._aligned_keys(), value=self._fit.sample.curves.values)
        return table.dropna(subset="value").reset_index(drop=True)

    def fitted(self) -> pd.DataFrame:
        """Beside each `observed` value, two means over the clusters.

        `fitted` uses the subject's own warps and posterior probabilities. `from_covariates` uses
        the clusters' warps and the prior probabilities, and so nothing of the subject's curve.
        """
        fit, curves = self._fit, self._fit.sample.curves
        state, place = fit.state, fit.sample.place
        steps = Steps(fit.model, fit.sample.data)
        prior = np.exp(steps.log_prior(state.parameters, state.alignment.log_density))[place]
        own, blind = np.zeros((2, *curves.values.shape))
        for k, mean in enumerate(state.parameters.warp_means):
            warped = self._warped(state.alignment.warps[place, k])
            own += self._shares[self._owner, k, None] * self._template(k, warped)
            warped = self._warped(np.tile(mean, (len(curves), 1)))
            blind += prior[self._owner, k, None] * self._template(k, warped)
        return self._long(
            self._row_keys(), observed=curves.values, fitted=own, from_covariates=blind
        )

    def allocation(self) -> pd.DataFrame:
        """Each subject's probability of each cluster before its own curve is seen."""
        state, steps = self._fit.state, Steps(self._fit.model, self._fit.sample.data)
        log_prior = steps.log_prior(state.parameters, state.alignment.log_density)
        prior = np.exp(log_prior)[self._fit.sample.place]
        return pd.DataFrame(
            {"subject": self._ids, **{f"prior_{k}": column for k, column in enumerate(prior.T)}}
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
        model's noise variance, which a `noise_floor` raises, and `amplitude` what is left.
        """
        fit, curves = self._fit, self._fit.sample.curves
        scales = np.array(fit.intake.units.scales)[self._columns]
        noise = (np.exp(fit.state.parameters.variances[self._columns, 0]) * scales) ** 2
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
            "chosen": dict(fit.chosen),
            "warnings": list(fit.warnings),
        }

    @cached_property
    def _ids(self) -> pd.Index:
        return pd.Index(list(self._fit.sample.curves.ids), tupleize_cols=False)

    @cached_property
    def _shares(self) -> Floats:
        return self._fit.state.responsibilities[self._fit.sample.place]

    @cached_property
    def _labels(self) -> Ints:
        return self._shares.argmax(axis=1)

    @cached_property
    def _owner(self) -> Ints:
        return np.repeat(np.arange(len(self._ids)), np.diff(self._fit.sample.curves.offsets))

    @cached_property
    def _fixed_warps(self) -> Floats:
        state = self._fit.state
        totals = np.einsum("nk,nkm->km", state.responsibilities, state.alignment.warps)
        return totals / np.maximum(state.responsibilities.sum(axis=0), 1e-300)[:, None]

    @cached_property
    def _columns(self) -> list[int]:
        """Where the engine keeps each of the user's coordinates."""
        names = self._fit.intake.units.coordinates
        return [names.index(name) for name in self._fit.sample.curves.coordinates]

    def _template(self, cluster: int, times: Floats) -> Floats:
        fit, units = self._fit, self._fit.intake.units
        coefficients = fit.state.parameters.templates[0 if fit.model.shared_template else cluster]
        values = fit.model.basis.evaluate(coefficients, times) * units.scales + units.centres
        return values[:, self._columns]

    def _warped(self, warps: Floats) -> Floats:
        curves = self._fit.sample.curves
        return self._fit.model.warped(warps, self._fit.intake.units.times(curves), curves.offsets)

    def _template_time(self, times: Floats) -> Any:
        units = self._fit.intake.units
        times = units.origin + units.span * times
        return times if units.own_clocks else self._fit.sample.curves.time_format.restore(times)

    def _row_keys(self) -> dict[str, Any]:
        curves = self._fit.sample.curves
        return {
            "subject": self._ids[self._owner],
            "cluster": self._labels[self._owner],
            "time": curves.time_format.restore(curves.times),
        }

    def _aligned_keys(self) -> dict[str, Any]:
        warps = self._fit.state.alignment.warps[self._fit.sample.place, self._labels]
        return {**self._row_keys(), "template_time": self._template_time(self._warped(warps))}

    def _long(self, keys: dict[str, Any], **columns: Floats) -> pd.DataFrame:
        """A row for each row of `keys` and each coordinate; `columns` are (T, D)."""
        names, table = self._fit.sample.curves.coordinates, pd.DataFrame(keys)
        table = table.take(np.repeat(np.arange(len(table)), len(names))).reset_index(drop=True)
        table["coordinate"] = np.tile(np.array(names, dtype=object), len(table) // len(names))
        return table.assign(**{label: values.ravel() for label, values in columns.items()})
