"""How the clusters differ: along the curve, in timing and in size."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from srcframe._arrays import Bools, Floats, owners_of
from srcframe._charts.view import View
from srcframe._fitting.elastic import paths_from
from srcframe._inference.inversion import invert
from srcframe._results.subjects import GRID

# A mean curve is compared only from where this fraction of its curves have begun, to where as
# many have not yet ended. Beyond that it is mostly extrapolation.
_LEAST_COVER = 0.1
# The correlation from which two courses count as alike.
_LEAST_LIKENESS = 0.9
_SIDES = (_LEAST_COVER, 1 - _LEAST_COVER)


class Contrasts:
    """Each cluster beside the rest of the subjects. Times are standardised."""

    def __init__(self, view: View) -> None:
        self.view, self.times = view, GRID * view.period
        self._seen = np.flatnonzero(np.diff(view.curves.offsets))
        self.clusters: list[int] = np.unique(view.curve_labels[self._seen]).tolist()
        """Those that have a curve."""

    @cached_property
    def means(self) -> Floats:
        """Each cluster's template under its mean warp (K, grid, D), in the user's units.

        Where a cycle begins is arbitrary, so each is turned to match the first cluster's best.
        """
        view = self.view
        templates, model = view.fit.state.parameters.templates, view.fit.model
        times = np.tile(self.times, (len(view.sizes), 1)) if view.periodic else view.mean_warps()
        means = np.array(
            [view.spline(templates[model.template_of(k)], own) for k, own in enumerate(times)]
        )
        if view.periodic:
            steps = np.arange(len(GRID))
            turned = means[:, (steps[:-1, None] + steps) % steps[-1]]
            errors = np.square((turned - means[self.clusters[0]]) / self.scales).sum(axis=(2, 3))
            means = turned[np.arange(len(means)), errors.argmin(axis=1)]
        return means

    @cached_property
    def scales(self) -> Floats:
        """The coordinates' standard deviations, by which they are weighed against each other."""
        units = self.view.units
        places = list(map(units.coordinates.index, self.view.curves.coordinates))
        return np.array(units.scales)[places]

    @cached_property
    def covered(self) -> Bools:
        """Where on the grid every cluster has curves."""
        view, offsets = self.view, self.view.curves.offsets
        covered = np.ones(len(GRID), dtype=bool)
        for k in () if view.periodic else self.clusters:
            own = self._seen[view.curve_labels[self._seen] == k]
            first, last = (
                np.quantile(view.fit.sample.time_scaling.to_engine(view.curves.times[rows], own), q)
                for rows, q in zip((offsets[own], offsets[own + 1] - 1), _SIDES, strict=True)
            )
            covered &= (first - 1e-9 <= GRID) & (last + 1e-9 >= GRID)
        return covered

    @cached_property
    def gaps(self) -> Floats:
        """Each mean curve less the others', weighted by size: (K, covered grid, D)."""
        sizes = self.view.sizes * np.isin(np.arange(len(self.view.sizes)), self.clusters)
        others = sizes * (1 - np.eye(len(sizes)))
        others /= np.maximum(others.sum(axis=1, keepdims=True), 1)
        return (self.means - np.einsum("kj,jtd->ktd", others, self.means))[:, self.covered]

    @cached_property
    def leading_columns(self) -> list[int]:
        """The coordinates, from the one in which the mean curves differ most."""
        sizes = np.square(self.gaps[self.clusters] / self.scales).sum(axis=(0, 1))
        return np.argsort(-sizes, kind="stable").tolist()

    @cached_property
    def peers(self) -> dict[int, list[int]]:
        """For each cluster, the others whose mean curves take a like course, at whatever pace.

        Only between these does timing mean anything. The curves are compared at equal fractions of
        their paths, which no warp changes.
        """
        courses = {}
        for k, travelled in self._travelled.items():
            columns = (self.means[k, self.covered] / self.scales).T
            course = np.array([np.interp(GRID, travelled, column) for column in columns])
            course -= course.mean(axis=1, keepdims=True)
            courses[k] = course.ravel() / np.linalg.norm(course)
        return {
            k: [j for j, other in courses.items() if j != k and own @ other >= _LEAST_LIKENESS]
            for k, own in courses.items()
        }

    @cached_property
    def mid_times(self) -> Floats:
        """The average time at which each subject goes through the rises and falls of its template.

        Unlike a lead, which is measured from the cluster's own template, this can be compared
        between peers. It is NaN in a cluster that has none.
        """
        view, fit = self.view, self.view.fit
        found = np.full(len(view.curves), np.nan)
        for k, middle in self._middles.items():
            own = self._seen[view.curve_labels[self._seen] == k]
            warps = fit.state.alignment.warps[fit.sample.place[own], k]
            found[own] = invert(fit.model, warps, np.interp([middle], GRID, view.mean_warps()[k]))[
                :, 0
            ]
        return self._by_subject(pd.DataFrame(found))[:, 0]

    @cached_property
    def _middles(self) -> dict[int, float]:
        """That time for each template. All peers are matched to the largest, whose slopes are the
        weights, so that a higher peak does not pass for an earlier or a later one."""
        links = np.array(
            [[j in self.peers.get(k, ()) for j in self.clusters] for k in self.clusters]
        )
        families, found = connected_components(links)[1], dict[int, float]()
        curves, times = (self.means[:, self.covered] / self.scales).mT, GRID[self.covered]
        for family in np.flatnonzero(np.bincount(families) > 1):
            members = np.array(self.clusters)[families == family]
            weights = np.linalg.norm(np.gradient(curves[members[0]], axis=1), axis=0)
            shares = paths_from(curves[members[0]], curves[members]) @ weights / weights.sum()
            found |= zip(members.tolist(), times[0] + np.ptp(times) * shares, strict=True)
        return found

    @cached_property
    def _travelled(self) -> dict[int, Floats]:
        """The fraction of its path that each mean curve has covered. A cycle has no start."""
        found = {}
        for k in () if self.view.periodic else self.clusters:
            steps = np.diff(self.means[k, self.covered] / self.scales, axis=0)
            travelled = np.r_[0, np.linalg.norm(steps, axis=1).cumsum()]
            if travelled[-1] > 1e-6:
                found[k] = travelled / travelled[-1]
        return found

    @cached_property
    def sizes(self) -> dict[str, Floats]:
        """The `mean` and the `range` of each subject's observed values, (S, D) each."""
        curves = self.view.curves
        groups = pd.DataFrame(curves.values).groupby(owners_of(curves.offsets))
        ranges = (groups.max() - groups.min()).where(groups.count() > 1)
        return {"mean": self._by_subject(groups.mean()), "range": self._by_subject(ranges)}

    def _by_subject(self, by_curve: pd.DataFrame) -> Floats:
        """Average over each subject's trials."""
        owner = self.view.fit.sample.owner
        return by_curve.reindex(range(len(owner))).groupby(owner).mean().to_numpy()
