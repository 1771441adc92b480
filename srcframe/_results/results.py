"""A fit as tidy tables, in the user's ids and units."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from srcframe._arrays import Bools, Floats, Ints
from srcframe._inference.curve_effects import curve_effects
from srcframe._inference.effects import three_step
from srcframe._inference.effects.table import check_reference, effects
from srcframe._inference.level import read_level
from srcframe._inference.posterior import template_variances
from srcframe._inference.subject_bands import half_widths
from srcframe._inference.template_derivatives import derivative_bands
from srcframe._inference.unfloored import unfloored
from srcframe._parallel.workers import one_library_thread
from srcframe._results.arguments import read_derivative
from srcframe._results.choice import choice_summary
from srcframe._results.classification import classification_summary
from srcframe._results.fit_warnings import start_agreement
from srcframe._results.shares import (
    earlier_variance_parts,
    mean_squares,
    variance_parts,
    within_subjects,
)
from srcframe._results.subjects import GRID, SubjectTables
from srcframe._results.support import supported
from srcframe._results.timing import cluster_timing
from srcframe._results.variances import variance_table
from srcframe._results.variation import principal_modes
from srcframe._results.verdict import separation_table, verdict_text
from srcframe._selection.alternatives import other_groupings
from srcframe._selection.fit import Fit


class Results(SubjectTables):
    """Tables about the fitted subjects and about the model, as in `SRC.results_`.

    It has every method of `SubjectTables` as well.

    Examples
    --------
    >>> import srcframe
    >>> data = srcframe.simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> results = srcframe.SRC(n_clusters=2).fit(data.curves).results_
    >>> results.summary()["cluster_sizes"]
    [9, 7]
    >>> results.summary()["verdict"], results.separation()["finding"].tolist()
    ('supported', ['apart'])
    >>> results.alternatives().columns.tolist()
    ['subject']
    >>> len(results.memberships()), results.stability()["size"].tolist()
    (16, [9, 7])
    >>> results.templates(times=[0.5]).columns.tolist()
    ['cluster', 'template_time', 'coordinate', 'value', 'lower', 'upper', 'supported']
    >>> results.modes().columns.tolist()
    ['cluster', 'mode', 'template_time', 'coordinate', 'value']
    >>> results.fixed_warps().columns.tolist()
    ['cluster', 'time', 'template_time']
    >>> results.effects()["term"].tolist()
    ['(intercept)']
    >>> results.curve_effects().columns.tolist()[:4]
    ['term', 'aspect', 'coordinate', 'estimate']
    >>> results.covariate_test(data.covariates)["term"].tolist()
    ['v']
    >>> len(results.outcome_test(data.covariates)), len(results.confusion())
    (2, 0)
    >>> results.cluster_timing().columns.tolist()
    ['cluster', 'lead', 'lead_sd', 'pace', 'pace_sd']
    >>> results.variances()["parameter"][0]
    'noise_sd'
    >>> len(results.variation()), len(results.selection()), len(results.partitions())
    (4, 1, 16)
    >>> int(results.starts()["best"].sum()), int(results.traces()["iteration"].min())
    (1, 1)
    """

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit, fit.sample, fit.state, fit.memberships)

    def memberships(self) -> pd.DataFrame:
        """Give each subject's cluster and posterior probabilities.

        Returns
        -------
        DataFrame
            The columns of `SubjectTables.memberships`. With
            `n_resamples`, `stability` is the fraction of resamples in which it kept its cluster.
        """
        table, found = super().memberships(), self._fit.stability
        if found is None:
            return table
        # A subject's trials agree, but one without values is in no resample.
        by_curve = found.subjects[self._sample.place]
        return table.assign(stability=np.fmax.reduceat(by_curve, self._sample.first_curves))

    def separation(self) -> pd.DataFrame:
        """Give the evidence that each two clusters which touch are two groups.

        Returns
        -------
        DataFrame
            `cluster`, `other`, and the `finding`: `apart`, `overlapping` (no gap, but a model that
            fits the curves needs both), `unclear`, `not apart` or `too small`. The first two are
            support. `valley_density` is the density of subjects between the two, over that in the
            thinner one. `p_value` tests it against one population that was cut in two, and
            `adjusted_p_value` allows for the number of pairs. `criterion_gain` is what the
            criterion loses if they are merged; it is missing where it was not needed or cannot be
            trusted. There are no rows for one cluster, for a classifier, or for a model that an
            earlier release stored.
        """
        return separation_table(self._fit.separation)

    def alternatives(self) -> pd.DataFrame:
        """Give each subject's cluster under up to two other clear groupings of the curves.

        The first call clusters the curves by shape, by size and by timing, which takes about as
        long as a fit.

        Returns
        -------
        DataFrame
            `subject`, and a column for each grouping, the clearest first. Its name is the value of
            `cluster_by` that gives it, with `n_clusters="auto"`. A subject whose curve is too short
            to compare has a gap.
        """
        table = pd.DataFrame({"subject": self._ids})
        for aspect, labels in self._alternatives.items():
            own = labels[self._sample.subject_place]
            table[aspect] = pd.arrays.IntegerArray(own, own < 0)
        return table

    @cached_property
    def _alternatives(self) -> dict[str, Ints]:
        with one_library_thread():
            return other_groupings(self._fit)

    def stability(self) -> pd.DataFrame:
        """Give each cluster's size, and how well fits to resamples recover it.

        Returns
        -------
        DataFrame
            `cluster`, `size` and `stability`: the mean Jaccard index between the cluster and its
            match in a fresh fit. It is missing without `n_resamples`.
        """
        found, n_clusters = self._fit.stability, self._responsibilities.shape[1]
        return pd.DataFrame(
            {
                "cluster": range(n_clusters),
                "size": self._sizes,
                "stability": np.nan if found is None else found.clusters,
            }
        )

    def effects(
        self, reference: int = 0, level: float = 0.95, *, n_bootstrap: int = 0
    ) -> pd.DataFrame:
        """Give how the covariates change the odds of each cluster against a reference.

        Parameters
        ----------
        reference : int, default=0
            The cluster that the others are compared with.
        level : float, default=0.95
            The confidence level of the intervals.
        n_bootstrap : int, default=0
            If above 0, the errors come from so many fits to resampled subjects. Try 200 where the
            sample is small, or the clusters are faint. It may be from 20 to 10,000.

        Returns
        -------
        DataFrame
            For each `cluster` and `term`, the log odds as `coefficient`, its `standard_error`,
            `lower` and `upper`, and the `odds_ratio` with its interval. Where no error can be
            trusted these are missing, and `note` says why.
        """
        return effects(self._fit.deciding, reference, level, n_bootstrap)

    def curve_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Give how the covariates in `adjust_for` change the curves' timing and size.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of the intervals.

        Returns
        -------
        DataFrame
            For each `term` and `aspect`, the `estimate` for one more unit of the covariate, its
            `standard_error`, `lower` and `upper`, and the `p_value`. It has no rows without
            `adjust_for`, and none for an aspect that the model lacks.

        Notes
        -----
        `lead` is in your unit of time, or in seconds for dates, and is above 0 if the curve comes
        earlier. `pace` and `gain` are fractions, so 0.1 is a tenth faster or larger. `offset` has a
        row for each `coordinate`, in its unit, and is the rise at the mean of its values. Under
        `time_scale="subject"`, a curve's duration is no part of `pace`.

        The intervals are Student's, with the subject as the unit. They take the memberships as
        known.
        """
        with one_library_thread():
            return curve_effects(self._fit, read_level(level))

    def covariate_test(
        self, covariates: Any, reference: int = 0, level: float = 0.95
    ) -> pd.DataFrame:
        """Test whether further covariates go with the clusters, which stay as they are.

        Parameters
        ----------
        covariates : DataFrame or array of shape (N, p)
            A table indexed by subject, or an array in the subjects' order.
        reference : int, default=0
            The cluster that the others are compared with.
        level : float, default=0.95
            The confidence level of the intervals.

        Returns
        -------
        DataFrame
            For each `term` and `cluster`, the log odds as `coefficient`, its `standard_error`,
            `lower` and `upper`, the `odds_ratio` and the `p_value`, corrected for uncertain
            memberships. `p_overall` is the likelihood-ratio test of the term in all clusters.
            Where no error can be trusted it is missing, and `note` says why.
        """
        check_reference(reference, self._state.n_clusters)
        return three_step.covariate_test(
            self._fit.deciding, covariates, int(reference), read_level(level)
        )

    def outcome_test(self, outcomes: Any, level: float = 0.95) -> pd.DataFrame:
        """Test whether the clusters, which stay as they are, differ in later outcomes.

        Parameters
        ----------
        outcomes : DataFrame or array of shape (N, p)
            A table indexed by subject, or an array in the subjects' order. A category gives the
            fraction at each level but the first.
        level : float, default=0.95
            The confidence level of the intervals.

        Returns
        -------
        DataFrame
            For each `outcome` and `cluster`, the `mean`, its `standard_error`, `lower` and `upper`,
            corrected for uncertain memberships. `p_overall` tests whether all means are equal, by
            permutations that the fit's `random_state` fixes. The interval allows for a small
            cluster, which the standard error does not. Fractions and their intervals lie within 0
            and 1. A `note` says when a cluster is too small or too uncertain to tell much.
        """
        return three_step.outcome_test(self._fit.deciding, outcomes, read_level(level))

    def confusion(self) -> pd.DataFrame:
        """Count how a classifier places the subjects of each class when each is left out.

        Returns
        -------
        DataFrame
            The true `label`, the `predicted` one, and the `count` of subjects. It has no rows
            unless every subject had a label.
        """
        fit, data, rows = self._fit, self._sample.data, []
        if fit.cross_validated is not None:
            counts, seen = np.zeros((len(fit.classes),) * 2, dtype=int), data.seen_subjects
            known = fit.state.labels[data.first_curves]
            np.add.at(counts, (known[seen], fit.cross_validated.argmax(axis=1)[seen]), 1)
            rows = [(fit.classes[j], fit.classes[k], n) for (j, k), n in np.ndenumerate(counts)]
        return pd.DataFrame(rows, columns=["label", "predicted", "count"])

    def cluster_timing(self, at: Any = None) -> pd.DataFrame:
        """Give the mean and the standard deviation of each measure of `timing` in each cluster.

        Parameters
        ----------
        at : time, default=None
            A template time, such as that of a peak.

        Returns
        -------
        DataFrame
            `cluster`, and `lead`, `pace` and `reached` as in `timing`, each with its `_sd`. That
            of `reached` is in seconds for dates.
        """
        table = cluster_timing(self._fit, self._timing(at), self._labels)
        if at is not None:
            table["reached"] = self._sample.curves.time_format.restore(table["reached"].to_numpy())
        return table

    def templates(
        self, times: Any = None, level: float = 0.95, *, derivative: int = 0
    ) -> pd.DataFrame:
        """Give each cluster's mean curve, with a pointwise band for that mean.

        Parameters
        ----------
        times : array of shape (n,), default=None
            Template times. By default, 101 even points over the time domain, one period, or a
            staged cohort's course. Give more for a sharp spike.
        level : float, default=0.95
            The probability with which the band holds the mean curve.
        derivative : {0, 1, 2}, default=0
            1 gives the velocity and 2 the acceleration, per unit of `template_time`, or per second
            for dates and clock times.

        Returns
        -------
        DataFrame
            `cluster`, `template_time`, `coordinate`, `value`, and the band's `lower` and `upper`.
            `supported` is false where fewer than three members were observed near that time. The
            value there is an extrapolation, which the plots do not draw.

        Notes
        -----
        The band allows for the subjects' amplitudes and unknown warps, and takes the roughness
        penalty as a prior. It takes the memberships, the modes and the variances as known.

        Where subjects have several trials, the band is Student's for the mean of the subjects, and
        comes from how they differ at each time. Unsupported times keep the model's band.
        """
        grid = self._template_grid if times is None else self._read_template_times(times)
        return self._templates(grid, level, derivative)

    def _templates(self, grid: Floats, level: float, derivative: int = 0) -> pd.DataFrame:
        clusters, marks = np.arange(self._state.n_clusters), supported(self._fit, grid)
        if order := read_derivative(derivative):
            asked = grid, order, read_level(level), marks
            band = derivative_bands(self._fit, self._covariances, *asked)[..., self._columns]
        else:
            band = self._template_bands(grid, level, marks)
        keys = {
            "cluster": np.repeat(clusters, len(grid)),
            "template_time": self._template_time(np.tile(grid, len(clusters))),
        }
        (value, lower, upper), marks = band, marks[..., self._columns]
        return self._long(keys, value=value, lower=lower, upper=upper, supported=marks)

    def _template_bands(self, grid: Floats, level: float, marks: Bools) -> Floats:
        model, clusters = self._fit.model, np.arange(self._responsibilities.shape[1])
        values = np.vstack([self._fitted_curves.template(k, grid) for k in clusters.tolist()])
        covariances = (self._covariances[k] for k in model.template_of(clusters))
        sds = np.sqrt(np.vstack([template_variances(model, own, grid) for own in covariances]))
        reach = -ndtri((1 - read_level(level)) / 2) * sds
        if self._state.parameters.has_subject_level:
            own = half_widths(self._fit, grid, read_level(level))[model.template_of(clusters)]
            reach = np.where(marks & ~np.isnan(own), own, reach.reshape(own.shape))
            reach = reach.reshape(values.shape)
        return self._in_units(np.array([values, values - reach, values + reach]))

    def modes(self) -> pd.DataFrame:
        """Give each cluster's learnt modes of variation, the largest first.

        Returns
        -------
        DataFrame
            `cluster`, `mode`, `template_time`, `coordinate`, and the `value` that a score of one
            standard deviation adds to the template. It has no rows if the fit has no modes.
        """
        model, grid, units = self._fit.model, self._template_grid, self._fit.transform.standardiser
        _, modes = principal_modes(self._state.parameters.modes)
        modes = modes[model.template_of(np.arange(self._state.n_clusters))]
        values = np.moveaxis(model.basis.evaluate(modes, grid), 0, 2) * units.scales
        cluster, mode, point = np.indices(values.shape[:3]).reshape(3, -1)
        keys = {"cluster": cluster, "mode": mode, "template_time": self._template_time(grid[point])}
        return self._long(keys, value=values[..., self._columns])

    def fixed_warps(self) -> pd.DataFrame:
        """Give each cluster's mean warp, about which its subjects' warps vary.

        Returns
        -------
        DataFrame
            `cluster`, `time` and `template_time`, at 101 even times and without any phase.
        """
        means, grid = self._fit.model.mean_warps(self._fit.state), GRID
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
        """Give the parameters of the noise, the kernel, the warps and the further variation.

        Returns
        -------
        DataFrame
            `parameter` and `value`, by `coordinate` or by `cluster`. `at_bound` is "lower" or
            "upper" where the fit ended at a limit, so that the value is no estimate.

        Notes
        -----
        `noise_sd` is the noise's standard deviation and `amplitude_sd` the kernel's scale, in the
        coordinate's unit. The kernel's own parameters follow, such as `range`. `warp_sd_i` is the
        standard deviation of the warp's parameter i, and `warp_correlation_i_j` the correlation of
        two. Lengths of time are in the unit of `template_time`, or in seconds for dates.

        The rest appear only where the model has that part of `variation`. `gain_sd` is the gain's
        standard deviation, and `offset_sd` that of the offset in `scores`, in the coordinate's
        unit. `spread` is a cluster's factor on `noise_sd` and `amplitude_sd`.
        `outlier_fraction` is the weight of the heavy tail.

        Where subjects have several trials, `subject_warp_sd_i`, `subject_gain_sd` and
        `subject_offset_sd` are the parts of those standard deviations that a subject's trials
        share. `subject_shape_sd` is the root mean square of a subject's own shape.
        """
        return variance_table(self._fit, self._columns)

    def variation(self) -> pd.DataFrame:
        """Divide each cluster's variance about the mean of its observed curves into parts.

        Returns
        -------
        DataFrame
            `cluster`, `coordinate`, the `variance` of the observed values, and fractions of it.
            `timing` is the fraction that alignment removes, or 0 if it removes none. Of the rest,
            `noise` is the noise variance, and `amplitude` what is left. `size` and `modes` are the
            parts of the amplitude that gain and offset, and then the modes, remove. Under
            `periodic`, `timing` includes the phase.

            Where subjects have several trials, `between_subjects` is the fraction that a subject's
            trials have in common, and `within_subjects` the rest.
        """
        return self._variation.copy()

    @cached_property
    def _variation(self) -> pd.DataFrame:
        parameters, scales = unfloored(self._fit), self._fit.transform.standardiser.scales
        noise = np.outer(parameters.spreads, np.exp(2 * parameters.log_noise_sds))
        if self._fit.is_of_earlier_format:
            parts = earlier_variance_parts(self._fit, noise)
        else:
            parts = variance_parts(mean_squares(self._fit), noise)
        total = parts["timing"] + parts["amplitude"] + parts["noise"]
        divisor = np.where(total > 0, total, np.nan)
        shares = {name: (part / divisor)[:, self._columns] for name, part in parts.items()}
        if parameters.has_subject_level:
            within = np.clip(within_subjects(self._fit) / divisor, 0, 1)[:, self._columns]
            shares |= {"between_subjects": 1 - within, "within_subjects": within}
        variance = (total * np.square(scales))[:, self._columns]
        return self._long({"cluster": range(len(total))}, (), variance=variance, **shares)

    def selection(self) -> pd.DataFrame:
        """Give the criterion for each number of clusters that was tried.

        Returns
        -------
        DataFrame
            `n_clusters`, `log_likelihood`, `n_parameters`, `criterion`, `score`, `converged`,
            `outlier_clusters` and `selected`. A missing score is undefined. A fit with clusters
            that hold outliers alone is selected only if every fit has some. The lowest score is
            best. That of `separation` is minus the evidence for all splits together. It comes with
            the number of `clear_splits`, and one cluster is selected if no row has any. A number
            that only the views tried has no log-likelihood.
        """
        return pd.DataFrame(self._fit.selection).astype(
            dict.fromkeys(["log_likelihood", "n_parameters", "score"], float)
        )

    def partitions(self) -> pd.DataFrame:
        """Give each subject's cluster under every number of clusters that was tried.

        Returns
        -------
        DataFrame
            `n_clusters`, `subject`, its most probable `cluster`, and that one's `probability`.
        """
        fit = self._fit
        every = fit.other_memberships | {fit.state.n_clusters: fit.memberships}
        tables = []
        for count in sorted(every):
            rows = every[count][self._sample.subject_place]
            found = {"cluster": rows.argmax(axis=1), "probability": rows.max(axis=1)}
            tables.append(pd.DataFrame({"n_clusters": count, "subject": self._ids} | found))
        return pd.concat(tables, ignore_index=True)

    def starts(self) -> pd.DataFrame:
        """Give where each start came from, how far it got, and why it stopped.

        Returns
        -------
        DataFrame
            For each `n_clusters` and `start`: its `origin`, `objective` and `iterations`; whether
            it `converged`, its reason to `stop`, and whether it is the `best`; and `agreement`,
            the adjusted Rand index with the best. `n_subjects` is less than the total where it ran
            on a subsample.
        """
        return pd.DataFrame(self._fit.starts).drop(columns=["trace", "repairs"])

    def traces(self) -> pd.DataFrame:
        """Give each start's penalised log-likelihood after each iteration.

        Returns
        -------
        DataFrame
            `n_clusters`, `start`, `iteration`, `objective`, and whether a cluster was `repaired`.
        """
        rows = [
            (run["n_clusters"], run["start"], i + 1, objective, i in run["repairs"])
            for run in self._fit.starts
            for i, objective in enumerate(run["trace"])
        ]
        columns = ["n_clusters", "start", "iteration", "objective", "repaired"]
        return pd.DataFrame(rows, columns=columns)

    def summary(self) -> dict[str, Any]:
        """Give the headline figures, the automatic choices and the warnings.

        Returns
        -------
        dict
            Plain values that JSON can hold. The `verdict` on the clusters is `supported`, `partly
            supported` or `unsupported`, or None where `separation` has nothing to test, and
            `verdict_text` says what may be claimed. `n_clusters_tried` lists the numbers of
            clusters, `runners_up` the best two that were not selected, and `is_clear_choice` says
            whether the first of these, the `runner_up`, is clearly behind. `decided_by` and
            `evidence` say what placed the subjects, and `chosen` holds the automatic choices.
            `entropy` is the relative entropy of the memberships: 1 if all are certain, and None
            for one cluster. `classification` has a row for each `cluster`, with the `count` of the
            subjects assigned to it and their mean probabilities `p_0`, `p_1`, …
        """
        fit, best = self._fit, self._fit.best
        confusion, accuracy = self.confusion(), None
        if len(confusion):
            right = confusion["count"][confusion["label"] == confusion["predicted"]]
            accuracy = float(right.sum() / confusion["count"].sum())
        return {
            "n_subjects": len(self._ids),
            "n_observations": int(fit.sample.data.counts.sum()),
            "coordinates": list(fit.sample.curves.coordinates),
            "cluster_sizes": self._sizes.tolist(),
            "n_outliers": int(self._misfits[1].sum()),
            "n_wild_values": len(fit.sample.wild.values),
            **{
                key: value
                for key, value in best.items()
                if key not in ("selected", "outlier_clusters", "clear_splits")
            },
            "verdict": fit.separation and fit.separation.verdict,
            "verdict_text": verdict_text(fit),
            **choice_summary(fit.selection),
            "decided_by": "likelihood" if fit.route == "search" else fit.route,
            "classes": list(map(str, fit.classes)),
            "cross_validated_accuracy": accuracy,
            "evidence": fit.evidence,
            **classification_summary(fit.memberships),
            "start_agreement": start_agreement(fit),
            "chosen": dict(fit.chosen),
            "warnings": list(fit.warnings),
        }


def templates_on(results: Results, grid: Floats, level: float, derivative: int = 0) -> pd.DataFrame:
    """The table of `templates` at standardised times, for the rest of the package."""
    return results._templates(grid, level, derivative)
