"""The four methods that Zeng, Shi and Kim compare."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from srcframe import InputError
from srcframe.seams import Clustering, Method, Task
from srcframe_plugins._types import Floats

if TYPE_CHECKING:
    import pandas as pd

    from srcframe import SRC


class FullModel(Method):
    """The study's model, on all that is known of the subjects."""

    name = "src"

    def fit(self, task: Task) -> Clustering:
        return _fit(task)


class CurvesOnly(Method):
    """The study's model, without covariates or neighbours."""

    name = "src-f"

    def fit(self, task: Task) -> Clustering:
        bare = replace(task, covariates=None, neighbours=None)
        return _fit(bare, allocation="constant", adjust_for=[])


class CurveKMeans(Method):
    """Functional k-means with registration, started from the covariates where there are any.

    Notes
    -----
    It has hard assignment, equal weights and one warp covariance. `model` follows step 2 of the
    paper's appendix, and `euclidean` its main text.
    """

    name = "kmeans-f"
    distance: Literal["model", "euclidean"] = "model"
    """`model`: under the model's covariance, common to all subjects. `euclidean`: under δI."""

    def fit(self, task: Task) -> Clustering:
        changes = {
            "assignment": "hard",
            "variation": "none",
            "allocation": {"name": "constant", "equal": True},
            "warp": task.model["warp"].model_copy(update={"pooled": True}),
        }
        if _of_subjects(task) is not None:
            changes["init"] = "covariates"
        if self.distance == "euclidean":
            changes |= {"kernel": "white", "share_variances": True}
        return _fit(replace(task, neighbours=None), **changes)


class CovariateKMeans(Method):
    """k-means on the standardised covariates, without the curves."""

    name = "kmeans-s"

    def fit(self, task: Task) -> Clustering:
        import pandas as pd
        from sklearn.cluster import KMeans
        from sklearn.preprocessing import scale

        if (covariates := _of_subjects(task)) is None:
            other = " other than those in `adjust_for`" * (task.covariates is not None)
            raise InputError(
                f"`kmeans-s` needs covariates{other}. Give some, or leave the method out."
            )
        n_clusters, *others = np.unique(task.model["n_clusters"]).tolist()
        if others or n_clusters == "auto":
            raise InputError("`kmeans-s` cannot choose among `n_clusters`. Give one number.")
        features = scale(pd.get_dummies(covariates).to_numpy(dtype=float))
        means = KMeans(n_clusters, n_init=10, random_state=task.model["random_state"])
        return Clustering(means.fit_predict(features), n_clusters)


def _of_subjects(task: Task) -> "pd.DataFrame | None":
    """The covariates that may predict the cluster, with a row for each subject; None if none do."""
    if task.covariates is None or not (adjusted := task.model.get("adjust_for")):
        return task.covariates
    table = task.covariates.drop(columns=adjusted, errors="ignore")
    if table.index.nlevels > 1 and task.curves.trials is not None:
        table = table.groupby(level=0).first().reindex(list(task.curves.ids))
    return None if table.empty else table


def _fit(task: Task, **changes: Any) -> Clustering:
    from srcframe import SRC

    model = SRC(**{**task.model, **changes})
    if task.covariates is None and model.init == "covariates":
        model.init = "informed"
    model.fit(task.curves, task.covariates, task.neighbours)
    # Preprocessed curves no longer live where the true means do.
    means = None if task.grid is None or model.preprocess else _mean_curves(model, task.grid)
    return Clustering(model.labels_, model.n_clusters_, means)


def _mean_curves(model: "SRC", grid: Floats) -> Floats:
    """Each template at its cluster's mean warp: only the two together are identified."""
    from scipy.interpolate import CubicSpline

    if model.time_scale == "subject":
        grid = (grid - grid[0]) / np.ptp(grid)
    templates, warps = model.results_.templates(), model.results_.fixed_warps()
    means = []
    for cluster, warp in warps.groupby("cluster"):
        rows = templates[templates["cluster"] == cluster]
        times = rows["template_time"].unique()
        template = CubicSpline(times, rows["value"].to_numpy().reshape(len(times), -1))
        means.append(template(CubicSpline(warp["time"], warp["template_time"])(grid)))
    return np.array(means)
