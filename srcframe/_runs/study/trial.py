"""Fits and scores one method on one replicate. This is what a worker runs."""

from copy import deepcopy
from time import perf_counter
from typing import Any

import numpy as np

from srcframe._data.dataset import Dataset
from srcframe._data.simulation.simulate import Simulation
from srcframe._errors import FitError, InputError, caught_warnings
from srcframe._parallel.one_core import one_core
from srcframe._runs.study.method_entries import MethodEntry
from srcframe._runs.study.scores import score
from srcframe._settings.settings import Settings
from srcframe.seams import Clustering, Method, Task
from srcframe.seams._guard import call
from srcframe.seams._registry import breach

Outcome = dict[str, Any]


def trial(entry: MethodEntry, data: Dataset) -> Outcome:
    """Fit the method. Return the scores, K, the time and any warnings, or else the `error`."""
    method, task = entry.method, task_of(entry.settings, data)
    with one_core(), caught_warnings() as caught:
        try:
            start = perf_counter()
            found = call(method, "fit", task) if isinstance(method, Method) else method.fit(task)
            seconds = perf_counter() - start
            if fault := fault_in(found, task):
                if isinstance(method, Method):
                    raise breach(method, fault)
                raise FitError(f"The clusterer {fault}. Check the `form` of array that it takes.")
            scores = score(found, data)
        except (InputError, FitError) as error:
            return {"error": str(error)}
        except (Exception, SystemExit) as error:  # anyone's code
            return {"error": f"{type(error).__name__}: {error}"}
    return {
        "n_clusters": int(found.n_clusters or len(np.unique(found.labels))),
        **scores,
        "seconds": seconds,
        "warnings": " ".join(dict.fromkeys(str(each.message) for each in caught)) or None,
    }


def task_of(settings: Settings, data: Dataset) -> Task:
    """Build a method's task, from copies of all that can change, so that none affects the next."""
    model = dict(settings) | {"template": settings.template.model_dump()}
    grid = data.grid if isinstance(data, Simulation) else None
    return Task(data.curves, *deepcopy((model, data.covariates, data.neighbours, grid)))


def fault_in(found: object, task: Task) -> str | None:
    """How a method's result breaks the contract, if it does."""
    if not isinstance(found, Clustering):
        return f"returned a {type(found).__name__} from `fit`, not a Clustering"
    labels, count = np.asarray(found.labels), found.n_clusters
    if labels.shape != (len(task.curves),):
        return f"returned labels of shape {labels.shape}, not ({len(task.curves)},)"
    if labels.dtype.kind not in "iu" or labels.min() < 0:
        return "returned labels that are not whole numbers from 0"
    if count is not None and not (isinstance(count, int | np.integer) and count > labels.max()):
        return f"returned the label {labels.max()} with n_clusters={count!r}"
    if found.means is None or task.grid is None:
        return None
    shape = int(count or labels.max() + 1), len(task.grid), len(task.curves.coordinates)
    if np.shape(found.means) != shape:
        return f"returned means of shape {np.shape(found.means)}, not {shape}"
    return None if np.isfinite(found.means).all() else "returned NaN or infinity in its means"
