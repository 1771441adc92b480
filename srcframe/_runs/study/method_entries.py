"""The three kinds of entry in a study, each as a method with its model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from srcframe._data.dataset import Dataset
from srcframe._errors import InputError
from srcframe._runs.study.arrays import as_array
from srcframe._runs.study.spec import ClustererEntry, Entry, Form, ModelEntry
from srcframe._settings.settings import Settings
from srcframe.seams import Clustering, Method, Task
from srcframe.seams._registry import resolve


@dataclass(frozen=True, eq=False)
class Clusterer:
    """Another library's estimator, behind the interface of a method."""

    estimator: Any
    form: Form
    takes_count: bool
    """Whether its `n_clusters` is the study's to set."""

    def prepared(self, n_clusters: int | list[int] | str, seed: int) -> "Clusterer":
        """A fresh copy that is seeded and uses one core, as are the estimators inside it."""
        from sklearn.base import clone

        changes: dict[str, Any] = {}
        for key, value in self.estimator.get_params().items():
            name = key.rpartition("__")[2]
            if name == "random_state" and isinstance(value, int | np.integer | None):
                changes[key] = int(value or 0) + seed
            elif name == "n_jobs" and value is not None:
                changes[key] = 1
        if self.takes_count:
            changes["n_clusters"], *others = np.unique(n_clusters).tolist()
            if others or n_clusters == "auto":
                raise InputError(
                    f"{type(self.estimator).__name__} cannot choose among the study's "
                    "`n_clusters`. Give it one number under its own `options`."
                )
        estimator = clone(self.estimator)
        estimator.set_params(**changes)
        return Clusterer(estimator, self.form, takes_count=False)

    def fit(self, task: Task) -> Clustering:
        array = as_array(task.curves, self.form, task.model["time_scale"] == "subject")
        # Points marked as noise, by −1, count as one cluster.
        return Clustering(np.unique(self.estimator.fit_predict(array), return_inverse=True)[1])


@dataclass(frozen=True, eq=False)
class MethodEntry:
    method: Method | Clusterer
    settings: Settings

    def on(self, data: Dataset, replication: int) -> "MethodEntry":
        """Return the entry with this replicate's seed and number of clusters, and on one core."""
        changes = {"random_state": self.settings.random_state + replication, "n_jobs": 1}
        if "n_clusters" not in self.settings.model_fields_set and data.truth is not None:
            changes["n_clusters"] = int(data.truth.nunique())
        settings, method = self.settings.model_copy(update=changes), self.method
        if isinstance(method, Clusterer):
            method = method.prepared(settings.n_clusters, settings.random_state)
        return MethodEntry(method, settings)


def method_entry(label: str, entry: Entry, settings: Settings) -> MethodEntry:
    if isinstance(entry, ModelEntry):
        changes = {key: getattr(entry.model, key) for key in entry.model.model_fields_set}
        return MethodEntry(resolve(Method, "src"), settings.model_copy(update=changes))
    return MethodEntry(
        _built(label, entry) if isinstance(entry, ClustererEntry) else entry, settings
    )


def _built(label: str, entry: ClustererEntry) -> Clusterer:
    from sklearn.base import clone

    given, is_class = entry.clusterer, isinstance(entry.clusterer, type)
    try:
        estimator = clone(given(**entry.options) if is_class else given)
        if not is_class:
            estimator.set_params(**entry.options)
    except Exception as error:  # anyone's code
        raise InputError(
            f"The clusterer of the method {label!r} cannot be built: {error}. Check its `options`."
        ) from None
    takes_count = is_class and "n_clusters" in estimator.get_params().keys() - entry.options.keys()
    return Clusterer(estimator, entry.form or _usual_form(estimator), takes_count)


def _usual_form(estimator: object) -> Form:
    packages = {kind.__module__.partition(".")[0] for kind in type(estimator).__mro__}
    if "tslearn" not in packages:
        return "flat"
    # Its elastic distances take curves of unequal length, and would lose by resampling.
    return "padded" if getattr(estimator, "metric", None) in ("dtw", "softdtw") else "series"
