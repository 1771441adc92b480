"""Digests of all that a result depends on, so that a checkpoint serves only the same fit."""

import hashlib
import inspect
import json
import sys
from collections.abc import Mapping
from functools import cache
from importlib.metadata import packages_distributions, version
from typing import Any
from uuid import uuid4

import joblib
import numpy as np
from pydantic import BaseModel

from srcframe._data.dataset import Dataset
from srcframe._data.simulation.simulate import Simulation
from srcframe._runs.study.method_entries import Clusterer, MethodEntry


def of_data(data: Dataset) -> str:
    """By content, so that a file may move but not change."""
    curves, covariates = data.curves, data.covariates
    return _digest(
        [curves.ids, curves.coordinates, curves.offsets, curves.times, curves.values],
        None if covariates is None else covariates.to_dict("list"),
        None if covariates is None else [dtype.kind for dtype in covariates.dtypes],
        None if data.truth is None else data.truth.tolist(),
        data.neighbours,
        data.means if isinstance(data, Simulation) else None,
    )


def of_fit(entrant: MethodEntry, data_digest: str) -> str:
    method, settings = entrant.method, entrant.settings
    if isinstance(method, Clusterer):
        return _digest(data_digest, method.estimator, method.form, settings.time_scale)
    return _digest(data_digest, method, settings, version("srcframe"))


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(_plain(parts)).encode()).hexdigest()


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        content = hashlib.sha256(np.ascontiguousarray(value, "<f8").data).hexdigest()
        return [value.shape, content]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return sorted((str(key), _plain(item)) for key, item in value.items())
    if isinstance(value, BaseModel):
        return [_code(value), _plain(dict(value))]
    if hasattr(value, "get_params") and not isinstance(value, type):
        return [_code(value), _plain(value.get_params(deep=False))]
    try:
        return [_code(value), joblib.hash(value)]
    except Exception:  # what cannot be told apart, such as a lambda, is never taken for the same
        return uuid4().hex


def _code(value: Any) -> list[str]:
    is_code = inspect.isfunction(value) or inspect.isclass(value)
    return _identity(value if is_code else value.__class__)


@cache
def _identity(owner: Any) -> list[str]:
    """A class or function by its name, its package's release, and its source where it has one."""
    package = owner.__module__.partition(".")[0]
    releases = sorted({version(name) for name in _distributions().get(package, ())})
    try:
        source = inspect.getsource(owner)
    except (OSError, TypeError):
        # Code typed at a prompt may have changed unseen.
        source = "" if releases or package in sys.stdlib_module_names else uuid4().hex
    return [package, owner.__qualname__, *releases, hashlib.sha256(source.encode()).hexdigest()]


_distributions = cache(packages_distributions)
