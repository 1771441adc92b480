"""Digests of all that a result depends on, so that a checkpoint serves only the same fit."""

import hashlib
import inspect
import json
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import packages_distributions, version
from tokenize import TokenError
from typing import Any
from uuid import uuid4

import joblib
import numpy as np
from pydantic import BaseModel

from srcframe._data.dataset import Dataset
from srcframe._data.simulation.simulate import Simulation
from srcframe._data.trials import by_trial
from srcframe._prepare import roles
from srcframe._runs.study import loaded_code
from srcframe._runs.study.method_entries import Clusterer, MethodEntry


def of_data(data: Dataset) -> str:
    """Return a digest of the data's content, so that a file may move but not change."""
    curves, covariates = by_trial(data.curves)[0], data.covariates
    is_by_trial = roles.is_by_trial(covariates, data.curves)
    return _digest(
        [curves.ids, curves.coordinates, curves.offsets, curves.times, curves.values],
        None if covariates is None else covariates.to_dict("list"),
        None if covariates is None else [dtype.kind for dtype in covariates.dtypes],
        None if data.truth is None else data.truth.tolist(),
        data.neighbours,
        data.means if isinstance(data, Simulation) else None,
        *([] if data.curves.trials is None else ["trials"]),
        *([list(covariates.index)] if covariates is not None and is_by_trial else []),
    )


def of_fit(entry: MethodEntry, data_digest: str) -> str:
    """Return a digest of the data, the method's arguments, and its releases and source on disk."""
    method, settings = entry.method, entry.settings
    if isinstance(method, Clusterer):
        return _digest(data_digest, method.estimator, method.form, settings.time_scale)
    return _digest(data_digest, method, settings, version("srcframe"))


def of_loaded_code(entry: MethodEntry) -> str:
    """Return a digest of the method's code as this process would run it.

    The source on disk may have been edited since it was imported.
    """
    method = entry.method
    parts = method.estimator if isinstance(method, Clusterer) else [method, entry.settings]
    return _digest(sorted(map(loaded_code.describe, set(_owners(parts)))))


def _owners(value: Any) -> Iterator[Any]:
    """Yield the classes and functions in a method and its arguments."""
    if isinstance(value, np.ndarray | np.generic | str | int | float | None):
        return
    if isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _owners(item)
        return
    yield _owner(value)
    if isinstance(value, BaseModel):
        yield from _owners(dict(value))
    elif hasattr(value, "get_params") and not isinstance(value, type):
        yield from _owners(value.get_params(deep=False))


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


def _owner(value: Any) -> Any:
    """Return the value itself if it is a class or a function, and otherwise its class."""
    return value if inspect.isfunction(value) or inspect.isclass(value) else value.__class__


def _code(value: Any) -> list[str]:
    owner = _owner(value)
    return _identity(owner, loaded_code.file_stamp(owner))


@cache
def _identity(owner: Any, stamp: object) -> list[str]:
    """Return a class's or function's name, its package's releases, and a digest of its source.

    The `stamp` of its file ends the caching at an edit, since a class may be reloaded in place.
    """
    package = owner.__module__.partition(".")[0]
    releases = sorted({version(name) for name in _distributions().get(package, ())})
    try:
        source = inspect.getsource(owner)
    except (OSError, TypeError, SyntaxError, TokenError):
        # Code typed at a prompt may have changed unseen.
        source = "" if releases or package in sys.stdlib_module_names else uuid4().hex
    return [package, owner.__qualname__, *releases, hashlib.sha256(source.encode()).hexdigest()]


_distributions = cache(packages_distributions)
