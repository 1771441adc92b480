"""The contract check of a method for comparisons."""

from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._settings.settings import Settings
from srcframe.seams import Clustering, Method, Task
from srcframe.testing._probe import Probe

# In no sorted order, like the ids, so that a method which reorders the subjects shows.
_GROUPS = np.array([0, 1, 1, 0, 0, 0, 1, 0, 1, 1, 1, 0, 0, 1, 0, 0])
_IDS = list("kcpafnhdmbojelgi")


def check_method(method: Method) -> None:
    """Check that a method keeps the contract of `srcframe.seams.Method`.

    It must find two groups that differ plainly, both in their planar curves and in a covariate.

    Parameters
    ----------
    method : Method
        An instance, with the options to check.

    Raises
    ------
    AssertionError
        If the contract is broken. The message says what to mend.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Clustering, Method
    >>> from srcframe.testing import check_method
    >>> class Alternate(Method):
    ...     name = "alternate"
    ...     def fit(self, task):
    ...         return Clustering(np.arange(len(task.curves)) % 2)
    >>> check_method(Alternate())
    Traceback (most recent call last):
    AssertionError: ... `labels` miss two groups that lie far apart. ...
    """
    probe, task = Probe(method, Method), _easy_task()
    _check_labels(probe, probe.call("fit", replace(task, grid=None)))
    found = probe.call("fit", task)
    _check_labels(probe, found)
    if found.means is not None:
        assert task.grid is not None
        shape = (found.n_clusters or int(np.max(found.labels)) + 1, len(task.grid), 2)
        means = probe.finite(found.means, "`means`, which are on the task's `grid`,", shape)
        probe.close(
            means[found.labels],
            _means(task.grid)[_GROUPS],
            "`means[k]` must be the mean curve of the label k, in the curves' own units.",
            1.0,
        )


def _check_labels(probe: Probe, found: Clustering) -> None:
    probe.require(isinstance(found, Clustering), "`fit` must return a `Clustering`.")
    labels = probe.finite(found.labels, "`labels`", _GROUPS.shape)
    probe.require(
        np.asarray(found.labels).dtype.kind in "iu" and labels.min() >= 0,
        "`labels` must be integers from 0.",
    )
    count = found.n_clusters
    probe.require(
        count is None or (isinstance(count, Integral) and labels.max() < count),
        "`n_clusters` must be None, or an integer above every label.",
    )
    probe.require(
        np.array_equal(labels[:, None] == labels, _GROUPS[:, None] == _GROUPS),
        "`labels` miss two groups that lie far apart. Give them in the order of the curves.",
    )


def _means(times: Floats) -> Floats:
    arc = np.column_stack([np.sin(times), np.cos(times)])
    return np.stack([10 + arc, 15 - 2 * arc])


def _easy_task() -> Task:
    rng, times = np.random.default_rng(0), np.linspace(2, 5, 20)
    values = _means(times)[_GROUPS] + rng.normal(0, 0.1, (len(_GROUPS), len(times), 2))
    model = Settings.model_validate({"n_starts": 1, "tol": 0.05})
    covariates = pd.DataFrame({"v": _GROUPS + rng.normal(0, 0.05, len(_GROUPS))}, index=_IDS)
    curves = Curves.from_arrays(values, times, _IDS)
    return Task(curves, dict(model), covariates, grid=np.linspace(2, 5, 7))
