"""Tidy tables about each subject, whether of the fit or new, in the user's ids and units."""

import textwrap
import warnings
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Bools, Floats, Ints, gather, offsets_of, owners_of
from srcframe._data import limits
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError, SrcframeWarning, listing
from srcframe._inference.curve_derivatives import derivative_band
from srcframe._inference.draws import CurveDraws
from srcframe._inference.held_out_prior import held_out_prior
from srcframe._inference.inversion import invert
from srcframe._inference.level import read_level
from srcframe._inference.misfit import misfits
from srcframe._inference.posterior import Posterior, error_covariances, template_covariances
from srcframe._inference.unfloored import unfloored, with_parameters
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._parallel.workers import one_library_thread
from srcframe._prepare.transform import Sample
from srcframe._results.arguments import find_subjects, read_derivative, read_grid
from srcframe._results.landmarks import curve_landmarks, read_landmark, template_basins
from srcframe._results.signal import warped_signal
from srcframe._results.support import template_span
from srcframe._results.timing import curve_timing
from srcframe._results.variation import FittedCurves
from srcframe._selection.fit import Fit

GRID = np.linspace(0, 1, 101)


class SubjectTables:
    """Tables about each subject, as `SRC.apply` returns them.

    Each method returns a new DataFrame. `time` is the subject's own. `template_time` is the time
    in which the curves are aligned: it is in your unit, or under `time_scale="subject"` a fraction
    of the duration. With trials, the tables about curves also have a column `trial`.

    Examples
    --------
    >>> import srcframe
    >>> data = srcframe.simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> tables = srcframe.SRC(n_clusters=2).fit(data.curves).apply(data.curves.take([0, 15]))
    >>> tables.memberships()["cluster"].tolist()
    [0, 1]
    >>> len(tables.scores()), len(tables.wild_values())
    (2, 0)
    >>> tables.allocation().columns.tolist()
    ['subject', 'prior_0', 'prior_1']
    >>> len(tables.warps()), len(tables.inverse_warps())
    (40, 202)
    >>> len(tables.aligned()), len(tables.fitted())
    (80, 80)
    >>> tables.timing(at=0.5).columns.tolist()
    ['subject', 'cluster', 'lead', 'pace', 'reached']
    >>> len(tables.align(data.curves.take([0])))
    40
    >>> tables.reconstruct(times=[0.5]).columns.tolist()
    ['subject', 'cluster', 'time', 'coordinate', 'value', 'lower', 'upper']
    >>> tables.landmarks("peak").columns.tolist()[2:]
    ['coordinate', 'time', 'time_lower', 'time_upper', 'value']
    """

    def __init__(self, fit: Fit, sample: Sample, state: State, probabilities: Floats) -> None:
        self._fit, self._sample, self._state = fit, sample, state
        self._probabilities = probabilities

    def __repr__(self) -> str:
        sizes = self._sizes.tolist()
        tables = ", ".join(f"{name}()" for name in dir(self) if not name.startswith("_"))
        head = f"<{type(self).__name__}: {len(self._ids):,} subjects in clusters of sizes {sizes}."
        return textwrap.fill(f"{head} Tables: {tables}>", 88, subsequent_indent=" ")

    def memberships(self) -> pd.DataFrame:
        """Give each subject's cluster and posterior probabilities.

        Returns
        -------
        DataFrame
            `subject`, its most probable `cluster`, and the probabilities `p_0`, `p_1`, … `misfit`
            is its distance from that cluster, 1 for a typical fitted subject, and `outlier` says
            that it is so far that its probabilities mean little. After a fit with labels, `label`
            is the cluster's class. A subject with no values has the probabilities of `allocation`,
            or under `assignment="hard"` is given wholly to its most probable cluster.
        """
        first, place = self._sample.first_curves, self._sample.subject_place
        probabilities = {f"p_{k}": column[place] for k, column in enumerate(self._probabilities.T)}
        misfit, outlier = self._misfits
        table = {"subject": self._ids, "cluster": self._labels[first]}
        if classes := self._fit.classes:
            names = [*classes, *[None] * (self._state.n_clusters - len(classes))]
            table["label"] = _index(names)[self._labels[first]]
        table |= probabilities
        return pd.DataFrame(table | {"misfit": misfit[place], "outlier": outlier[place]})

    def scores(self) -> pd.DataFrame:
        """Give each curve's size, level and shape within its cluster.

        Once aligned, a curve is near gain × template + offset, plus each mode times its score.

        Returns
        -------
        DataFrame
            `subject`, `cluster`, `gain`, an `offset_` for each coordinate in its unit, and the
            scores `mode_0`, `mode_1`, … in standard deviations. A model without a gain gives 1,
            and one without offsets only the offset that scales the curve about the mean of all
            fitted values.
        """
        units, names = self._fit.transform.standardiser, self._sample.curves.coordinates
        gains, offsets, modes = self._fitted_curves.own_scores()
        offsets = (offsets * units.scales + np.outer(1 - gains, units.centres))[:, self._columns]
        return pd.DataFrame(
            self._curve_keys(np.arange(len(gains)))
            | {"gain": gains}
            | {f"offset_{name}": column for name, column in zip(names, offsets.T, strict=True)}
            | {f"mode_{i}": column for i, column in enumerate(modes.T)}
        )

    def wild_values(self) -> pd.DataFrame:
        """List the values that the noise model left out.

        Returns
        -------
        DataFrame
            `subject`, `cluster`, `time`, `coordinate` and `value`, as they were given.
        """
        wild, given = self._sample.wild, self._fit.transform.preprocessing
        names = np.array(given.coordinates, dtype=object)[wild.coordinates]
        rest = {"time": given.time_format.restore(wild.times), "coordinate": names}
        return pd.DataFrame(self._curve_keys(wild.subjects) | rest | {"value": wild.values})

    def allocation(self) -> pd.DataFrame:
        """Give each subject's probability of each cluster before its own curve is seen.

        Returns
        -------
        DataFrame
            `subject`, and the probabilities `prior_0`, `prior_1`, …

        Notes
        -----
        Under `potts` a curve would come back by way of the neighbours that it sways, so each prior
        is computed with the subject's own curve hidden. Up to 32 subjects are hidden one at a time;
        more are hidden in 32 groups, whose members lie apart in the graph. The posterior is
        therefore not exactly this prior times the likelihood.
        """
        prior = {f"prior_{k}": column for k, column in enumerate(self._prior.T)}
        return pd.DataFrame({"subject": self._ids, **prior})

    def warps(self) -> pd.DataFrame:
        """Give the template time that each subject has reached at each observed time.

        Returns
        -------
        DataFrame
            `subject`, `cluster`, `time` and `template_time`.
        """
        return pd.DataFrame(self._aligned_keys())

    def inverse_warps(self) -> pd.DataFrame:
        """Give the time at which each subject reaches each of 101 even template times.

        Returns
        -------
        DataFrame
            `subject`, `cluster`, `template_time` and `time`. The time is missing where the
            subject does not reach that point within the time domain.
        """
        count, grid = len(self._labels), self._template_grid
        owners = np.repeat(np.arange(count), len(grid))
        reached = invert(self._fit.model, self._own_warps, grid).ravel()
        table = pd.DataFrame(self._keys(owners, self._sample.time_scaling.to_user(reached, owners)))
        table.insert(table.shape[1] - 1, "template_time", self._template_time(np.tile(grid, count)))
        return table

    def aligned(self) -> pd.DataFrame:
        """Give every observed value with both its times.

        Returns
        -------
        DataFrame
            `subject`, `cluster`, `time`, `template_time`, `coordinate` and `value`.
        """
        table = self._long(self._aligned_keys(), value=self._sample.curves.values)
        return table.dropna(subset="value").reset_index(drop=True)

    def timing(self, at: Any = None) -> pd.DataFrame:
        """Give how early and how fast each curve is, beside its cluster's mean curve.

        Parameters
        ----------
        at : time, default=None
            A template time, such as that of a peak.

        Returns
        -------
        DataFrame
            `subject`, `cluster`, the mean `lead` in your unit of time (seconds for dates; below 0
            is a lag), and the `pace`, which is 1.1 for a tenth faster. With `at`, `reached` is the
            subject's own time at that point, and is missing if it does not get there. Cycles
            from `split_cycles` also have their `start` in the recording, and their `duration`.

        Notes
        -----
        Both describe the time from the curve's first observation to its last. `pace` is the slope
        of the straight line that best fits the warp there. Under `shift` it is the same for all
        curves of one duration.
        """
        columns = {name: column.to_numpy() for name, column in self._timing(at).items()}
        for name in {"start", "reached"} & columns.keys():
            columns[name] = self._sample.curves.time_format.restore(columns[name])
        return pd.DataFrame(self._curve_keys(np.arange(len(self._labels))) | columns)

    def align(self, signal: Any) -> pd.DataFrame:
        """Apply each subject's warp to another signal, recorded on the same clock.

        Parameters
        ----------
        signal : Curves
            Any coordinates at any times, of some or all of these subjects and trials. If the
            curves are cycles from `split_cycles`, the signal may be uncut.

        Returns
        -------
        DataFrame
            The columns of `aligned`. `template_time` is missing beyond the model's time domain.
        """
        is_of_cycles = self._fit.transform.preprocessing.time_format.cycles is not None
        curves, owners, reached = warped_signal(
            self._fit.model, self._sample, self._own_warps, signal, is_of_cycles
        )
        keys = self._keys(owners, curves.times) | {"template_time": self._template_time(reached)}
        table = self._long(keys, curves.coordinates, value=curves.values)
        return table.dropna(subset="value").reset_index(drop=True)

    def fitted(self) -> pd.DataFrame:
        """Give the warped templates, averaged over the clusters, beside the observed values.

        Returns
        -------
        DataFrame
            `subject`, `cluster`, `time`, `coordinate`, `observed`, and two averages. `fitted` uses
            the subject's own warps, scores and probabilities. `from_covariates` uses the
            clusters' warps, the effects of `adjust_for` and the prior probabilities, and so nothing
            of the subject's curve.
        """
        curves, means = self._sample.curves, self._fitted_curves
        own, from_prior = np.zeros((2, *curves.values.shape))
        rows, subjects = means.curve_of_row, self._sample.owner[means.curve_of_row]
        for k in range(self._state.n_clusters):
            times = means.own_times(k)
            values = self._in_units(means.template(k, times) + means.departures(k, times))
            own += self._responsibilities[rows, k, None] * values
            from_prior += self._prior[subjects, k, None] * self._in_units(means.expected(k))
        beyond = ~self._fit.model.domain.contains(means.times)
        own[beyond] = from_prior[beyond] = np.nan
        keys = self._keys(rows, curves.times)
        return self._long(keys, observed=curves.values, fitted=own, from_covariates=from_prior)

    def reconstruct(
        self,
        times: Any = None,
        subjects: Any = None,
        level: float = 0.95,
        *,
        noise: bool = False,
        derivative: int = 0,
    ) -> pd.DataFrame:
        """Estimate each subject's own curve at any times, with a pointwise band.

        Parameters
        ----------
        times : array of shape (n,) or mapping, default=None
            One grid for all, or a mapping from ids to grids. By default, an even grid over the
            whole time domain.
        subjects : id or list of ids, default=None
            The subjects to reconstruct; by default all.
        level : float, default=0.95
            The probability with which the band holds the curve.
        noise : bool, default=False
            Whether the band is for a new measurement, and not for the curve itself.
        derivative : {0, 1, 2}, default=0
            1 gives the velocity and 2 the acceleration, per unit of the subject's own time, or per
            second for dates and clock times. The subject's departure from its warped template is
            smoothed for this, over about the distance between two of the template's knots.

        Returns
        -------
        DataFrame
            `subject`, `cluster`, `time`, `coordinate`, `value`, and the band's `lower` and `upper`.
        """
        level, order, sample = read_level(level), read_derivative(derivative), self._sample
        if noise and order:
            raise InputError(
                "`noise=True` asks for the band of a new measurement, but measurement noise has no "
                "derivative. Leave out `noise` or `derivative`."
            )
        chosen, offsets, wanted = self._wanted(times, subjects)
        owners = chosen[owners_of(offsets)]
        at = sample.time_scaling.to_engine(wanted, owners)
        known = self._fit.model.domain.contains(at)
        posterior = self._posterior(self._covariances)
        band_of = partial(posterior.band, level=level, noisy=noise)
        if order:
            draws = CurveDraws(posterior, self._fit.model.domain.ends)
            band_of = partial(derivative_band, draws, self._in_units, order, level)
        band = np.full((3, len(at), len(self._columns)), np.nan)
        for i, start, stop in zip(sample.place[chosen], offsets[:-1], offsets[1:], strict=True):
            if len(rows := start + np.flatnonzero(known[start:stop])):
                band[:, rows] = band_of(i, at[rows])
        if not known.all():
            self._warn_of_gaps(owners[~known])
        band = sample.time_scaling.per_unit(band, owners, order) if order else self._in_units(band)
        value, lower, upper = band
        for name, link in self._fit.transform.standardiser.links.items() if noise else ():
            ends = band[1:, :, sample.curves.coordinates.index(name)]
            ends[:] = link.attainable(ends)  # the quantiles of a measurement that is rounded
        return self._long(self._keys(owners, wanted), value=value, lower=lower, upper=upper)

    def landmarks(
        self, kind: str, within: Any = None, level: float = 0.95, *, derivative: int = 0
    ) -> pd.DataFrame:
        """Give the time and the value of a peak or trough of each curve, or of its derivative.

        Parameters
        ----------
        kind : {"peak", "trough"}
            The highest prominent peak, or lowest such trough, of each cluster's template.
        within : pair of times, default=None
            Two template times, to choose among those that lie between them. A subject's own
            time may lie outside them.
        level : float, default=0.95
            The probability with which the interval holds the subject's time.
        derivative : {0, 1, 2}, default=0
            1 seeks it in the velocity and 2 in the acceleration, as `reconstruct` gives them.

        Returns
        -------
        DataFrame
            `subject`, `cluster`, `coordinate`, the subject's own `time` with its interval from
            `time_lower` to `time_upper`, and the `value` of the curve or derivative there. A time
            beyond the time domain is missing, as are all where the template has no such landmark
            or the curve no values.

        Notes
        -----
        The time is the median of 512 draws from the curve's posterior in its most probable cluster,
        and the interval holds their middle part. Under `periodic` it is the first such time.
        """
        return self._landmarks(kind, within, level, derivative)[1]

    def _landmarks(
        self, kind: str, within: Any, level: float, derivative: int
    ) -> tuple[Floats, pd.DataFrame]:
        """The standardised times (N, D), and the table."""
        wanted, level = read_landmark(self._fit, kind, within, derivative), read_level(level)
        basins = template_basins(self._fit, self._template_grid, wanted)[:, self._columns]
        with one_library_thread():
            errors = error_covariances(
                self._state.parameters, self._fit.information, self._covariances
            )
            times, values = curve_landmarks(
                self._fit, self._sample, self._posterior(errors), basins, wanted, level
            )
        curves, scaling = np.arange(len(values)), self._sample.time_scaling
        table = self._long(self._curve_keys(curves))
        for name, own in zip(("time", "time_lower", "time_upper"), times, strict=True):
            own = scaling.to_user(own, curves[:, None])
            table[name] = self._sample.curves.time_format.restore(own.ravel())
        return times[0], table.assign(value=scaling.per_unit(values, curves, wanted.order).ravel())

    def _posterior(self, covariances: Floats) -> Posterior:
        state = with_parameters(self._likelihood, self._state, unfloored(self._fit))
        return Posterior(self._fit.model, self._sample.data, state, covariances)

    def _read_template_times(self, times: Any) -> Floats:
        units = self._fit.transform.standardiser
        form = TimeFormat() if units.per_subject else self._fit.sample.curves.time_format
        grid = (read_grid(times, form) - units.origin) / units.span
        if not (self._fit.settings.periodic or self._fit.model.domain.contains(grid).all()):
            first, last = self._template_time(self._fit.model.domain.ends)
            raise InputError(
                f"The templates run from {first} to {last}. Give `times` between these, or fit "
                "with a wider `time_margin`."
            )
        return grid

    def _timing(self, at: Any) -> pd.DataFrame:
        point, *others = [None] if at is None else self._read_template_times(at).tolist()
        if others:
            raise InputError("`at` has several times. Give one, and call again for another.")
        return curve_timing(self._fit, self._sample, self._own_warps, self._labels, point)

    def _wanted(self, times: Any, subjects: Any) -> tuple[Ints, Ints, Floats]:
        """The curves, the offsets of their rows, and the rows' times."""
        curves, is_mapping = self._sample.curves, isinstance(times, Mapping)
        if is_mapping and subjects is not None:
            raise InputError("`times` is a mapping, which names the subjects. Omit `subjects`.")
        named = list(times) if is_mapping else subjects
        found = (
            np.arange(len(self._ids)) if named is None else find_subjects(named, self._sample.ids)
        )
        chosen, firsts = gather(np.r_[self._sample.first_curves, len(curves)], found)
        if is_mapping:
            grids = [read_grid(grid, curves.time_format) for grid in times.values()]
            grids = [grids[i] for i in owners_of(firsts)]
        else:
            grids = [GRID if times is None else read_grid(times, curves.time_format)] * len(chosen)
        offsets = offsets_of(np.array(list(map(len, grids)), dtype=np.int64))
        limits.CELLS.check(int(offsets[-1]) * len(curves.coordinates), "The reconstruction")
        wanted = np.concatenate([np.empty(0), *grids])
        if times is None:
            wanted = self._sample.time_scaling.to_user(wanted, chosen[owners_of(offsets)])
        return chosen, offsets, wanted

    def _warn_of_gaps(self, owners: Ints) -> None:
        remedy = "To extrapolate, fit with a wider `time_margin`."
        if self._fit.settings.periodic:
            remedy = "Move such times by whole periods."
        if self._fit.transform.standardiser.per_subject:
            remedy = (
                "Under `time_scale: subject` a curve ends at its last point; for one that goes "
                "on, give `durations` to `apply`."
            )
        warnings.warn(
            f"{len(owners):,} of the times lie beyond the model's clock, in "
            f"{listing(self._sample.curves.ids[i] for i in np.unique(owners))}, and their values "
            f"are missing. {remedy}",
            SrcframeWarning,
            stacklevel=3,
        )

    @cached_property
    def _ids(self) -> pd.Index:
        return _index(self._sample.ids)

    @cached_property
    def _responsibilities(self) -> Floats:
        """A row for each curve, in the user's order."""
        return self._state.responsibilities[self._sample.place]

    @cached_property
    def _labels(self) -> Ints:
        return self._responsibilities.argmax(axis=1)

    @property
    def _sizes(self) -> Ints:
        labels = self._labels[self._sample.first_curves]
        return np.bincount(labels, minlength=self._state.n_clusters)

    @property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self._fit.model, self._sample.data)

    @cached_property
    def _prior(self) -> Floats:
        return held_out_prior(self._likelihood, self._state)[self._sample.subject_place]

    @cached_property
    def _misfits(self) -> tuple[Floats, Bools]:
        with one_library_thread():
            return misfits(self._fit, self._likelihood, self._state)

    @cached_property
    def _own_warps(self) -> Floats:
        return self._state.alignment.warps[self._sample.place, self._labels]

    @cached_property
    def _fitted_curves(self) -> FittedCurves:
        return FittedCurves(self._fit.model, self._sample, self._state)

    @cached_property
    def _template_grid(self) -> Floats:
        first, last = template_span(self._fit)
        return first + GRID * (last - first)

    @cached_property
    def _columns(self) -> list[int]:
        """Where the engine keeps each of the user's coordinates."""
        names = self._fit.transform.standardiser.coordinates
        return [names.index(name) for name in self._sample.curves.coordinates]

    @cached_property
    def _covariances(self) -> Floats:
        return template_covariances(self._fit.model, self._state.parameters, self._fit.information)

    def _in_units(self, values: Floats) -> Floats:
        """Standardised values (..., D) in the user's units and order, and within any limits."""
        return self._fit.transform.in_units(values, self._sample.curves.coordinates)

    def _template_time(self, times: Floats) -> Any:
        units = self._fit.transform.standardiser
        times = units.origin + units.span * times
        return times if units.per_subject else self._fit.sample.curves.time_format.restore(times)

    def _curve_keys(self, curves: Ints) -> dict[str, Any]:
        """The columns that name each of these curves, and its cluster."""
        keys, trials = {"subject": self._ids[self._sample.owner[curves]]}, self._sample.trials
        if trials is not None:
            keys["trial"] = _index(trials)[curves]
        return keys | {"cluster": self._labels[curves]}

    def _keys(self, curves: Ints, times: Floats) -> dict[str, Any]:
        return self._curve_keys(curves) | {"time": self._sample.curves.time_format.restore(times)}

    def _aligned_keys(self) -> dict[str, Any]:
        domain, means = self._fit.model.domain, self._fitted_curves
        reached = domain.wrapped(means.warped(self._own_warps))
        reached[~domain.contains(means.times)] = np.nan
        keys = self._keys(means.curve_of_row, self._sample.curves.times)
        return {**keys, "template_time": self._template_time(reached)}

    def _long(
        self, keys: dict[str, Any], names: Sequence[str] = (), **columns: Floats | Bools
    ) -> pd.DataFrame:
        """A row for each row of `keys` and each coordinate; `columns` are (T, D)."""
        names, table = names or self._sample.curves.coordinates, pd.DataFrame(keys)
        table = table.take(np.repeat(np.arange(len(table)), len(names))).reset_index(drop=True)
        table["coordinate"] = np.tile(np.array(names, dtype=object), len(table) // len(names))
        return table.assign(**{label: values.ravel() for label, values in columns.items()})


def fitted_curves_of(tables: SubjectTables) -> FittedCurves:
    """The model, the subjects and their warps behind the tables, for the rest of the package."""
    return tables._fitted_curves


def landmarks_of(
    tables: SubjectTables, kind: str, within: Any, derivative: int
) -> tuple[Floats, pd.DataFrame]:
    """The landmarks' standardised times (N, D) and their table, for the rest of the package."""
    return tables._landmarks(kind, within, 0.95, derivative)


def _index(labels: Sequence[Hashable]) -> pd.Index:
    # Left to itself, pandas would turn the 1 beside a 2.5 into 1.0.
    mixed = len(set(map(type, labels))) > 1
    return pd.Index(list(labels), dtype=object if mixed else None, tupleize_cols=False)
