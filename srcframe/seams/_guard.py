"""Calls into plug-ins, checked so that a fault is laid at the right door."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf, isfinite
from numbers import Real
from typing import Any

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._errors import FitError, InputError
from srcframe.seams._allocation import Allocation, Coefficients, Cohort
from srcframe.seams._plugin import Plugin
from srcframe.seams._registry import breach
from srcframe.seams._rules import declaration_fault


def call(plugin: Plugin, method: str, *arguments: object) -> Any:
    try:
        result = getattr(plugin, method)(*arguments)
    except (FitError, InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise breach(plugin, f"raised {type(error).__name__} in `{method}`: {error}") from error
    if fault := declaration_fault(plugin, method, result):
        raise breach(plugin, fault)
    return result


def finite(plugin: Plugin, method: str, result: Any, shape: tuple[int, ...] | None) -> Floats:
    """Check that a method's result is a finite array, and return it as compiled code takes it.

    A `shape` of None allows any.
    """
    if result is None:  # which NumPy would take for NaN
        raise breach(plugin, f"returned nothing from `{method}`")
    try:
        array = np.asarray(result, np.float64, "C")
        array = array if array.flags.writeable else array.copy()
    except (TypeError, ValueError):
        raise breach(plugin, f"returned no array of numbers from `{method}`") from None
    if shape is not None and array.shape != shape:
        raise breach(plugin, f"returned shape {array.shape} from `{method}`, not {shape}")
    # The sum of squares is the quicker test, but it can overflow.
    if not (isfinite(np.vdot(array, array)) or np.isfinite(array).all()):
        raise breach(plugin, f"returned NaN or infinity from `{method}`")
    return array


def array_from(
    plugin: Plugin, method: str, shape: tuple[int, ...] | None, *arguments: object
) -> Floats:
    return finite(plugin, method, call(plugin, method, *arguments), shape)


def two(plugin: Plugin, method: str, result: Any) -> tuple[Any, Any]:
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise breach(plugin, f"returned no pair of arrays from `{method}`")
    return result[0], result[1]


def anchor_spline_from(warp: Plugin) -> tuple[Floats, Floats, Floats] | None:
    """Return a warp's description by arrays, if it has one."""
    if not describes_itself(warp) or (result := call(warp, "anchor_spline")) is None:
        return None
    if fault := anchor_spline_fault(result, call(warp, "n_parameters")):
        raise breach(warp, fault)
    knots, moves, slopes = (finite(warp, "anchor_spline", part, None) for part in result)
    return knots, moves, slopes


def describes_itself(warp: Plugin) -> bool:
    """Whether its own class has `anchor_spline`. A subclass may have changed the warp."""
    return "anchor_spline" in vars(type(warp))


def anchor_spline_fault(result: Any, m: int) -> str | None:
    """What is wrong with the form of a result of `anchor_spline`, if anything."""
    shapes = isinstance(result, tuple) and [getattr(part, "shape", None) for part in result]
    k = shapes[0][0] if shapes and shapes[0] else 0
    if k < 2 or shapes != [(k,), (k, m), (k, k)]:
        return f"returned no arrays of shapes (k,), (k, {m}) and (k, k) from `anchor_spline`"
    if not (result[0][0] == 0 and result[0][-1] == 1 and np.all(np.diff(result[0]) > 0)):
        return "returned knots from `anchor_spline` that do not increase from 0 to 1"
    return None


def is_markov(kernel: Plugin) -> bool:
    initial = np.array([parameter.initial for parameter in call(kernel, "parameters")])
    return call(kernel, "state_space", initial, np.array([-np.inf]), np.array([0.5])) is not None


def log_prior_from(
    allocation: Allocation, parameters: Floats, cohort: Cohort, log_density: Floats
) -> Floats:
    """Return an allocation's log weights (N, K), checked to sum to 1 in each row.

    Rows that did not would shift the likelihood unnoticed.
    """
    result = array_from(allocation, "log_prior", log_density.shape, parameters, cohort, log_density)
    # The cap forestalls overflow; the product is quicker than a sum over short rows.
    totals = np.exp(np.minimum(result, 1.0)) @ np.ones(result.shape[1])
    if np.abs(totals - 1).max(initial=0.0) > 1e-6:
        raise breach(
            allocation, "returned rows from `log_prior` whose exponentials do not sum to 1"
        )
    return result


def coefficients_from(
    allocation: Allocation, parameters: Floats, cohort: Cohort, n_clusters: int
) -> Coefficients | None:
    result = call(allocation, "coefficients", parameters, cohort)
    if result is None:
        return None
    if fault := coefficients_fault(result, cohort, n_clusters):
        raise breach(allocation, fault)
    return replace(result, log_odds=finite(allocation, "coefficients", result.log_odds, None))


def coefficients_fault(result: object, cohort: Cohort, n_clusters: int) -> str | None:
    """What is wrong with the form of a result of `coefficients`, if anything."""
    shapes = [(1 + cohort.covariates.shape[1], n_clusters), (1, n_clusters)]
    if not isinstance(result, Coefficients):
        fault = "neither `Coefficients` nor None"
    elif getattr(result.log_odds, "shape", None) not in shapes:
        fault = f"`log_odds` that are no array of shape {shapes[0]} or {shapes[1]}"
    elif not (isinstance(result.ridge, Real) and 0 <= result.ridge < inf):
        fault = "a `ridge` that is no number from 0 up"
    elif not isinstance(result.common, Mapping) or not all(
        isinstance(name, str) and isinstance(value, Real) and abs(value) < inf
        for name, value in result.common.items()
    ):
        fault = "a `common` that is no mapping from names to finite numbers"
    elif not isinstance(result.caveat, str):
        fault = "a `caveat` that is no text"
    else:
        return None
    return f"returned {fault} from `coefficients`"


def features_from(view: Plugin, parameters: Floats, curves: Floats) -> Floats:
    features = array_from(view, "features", None, parameters, curves)
    if features.ndim < 2 or len(features) != len(curves) or not features.size:
        raise breach(
            view, f"returned shape {features.shape} from `features`, not a row for each curve"
        )
    return features


def distances_from(view: Plugin, parameters: Floats, first: Floats, second: Floats) -> Floats:
    distances = array_from(view, "distances", (len(first), len(second)), parameters, first, second)
    if distances.min() < 0:
        raise breach(view, "returned a negative number from `distances`")
    return distances


def marks_from(noise: Plugin, shape: tuple[int, ...], *arguments: object) -> Bools:
    result = call(noise, "wild", *arguments)
    if fault := marks_fault(result, shape):
        raise breach(noise, fault)
    return np.asarray(result)


def marks_fault(result: object, shape: tuple[int, ...]) -> str | None:
    """What is wrong with the form of a result of `wild`, if anything."""
    if not isinstance(result, np.ndarray) or result.dtype != bool:
        return "returned no array of truth values from `wild`"
    if result.shape != shape:
        return f"returned shape {result.shape} from `wild`, not {shape}"
    return None


def bounds_from(noise: Plugin, parameters: Floats, n_coordinates: int) -> Floats:
    result = call(noise, "bounds", parameters, n_coordinates)
    if fault := bounds_fault(result, n_coordinates):
        raise breach(noise, fault)
    return np.array(result, dtype=np.float64)


def bounds_fault(result: Any, n_coordinates: int) -> str | None:
    """What is wrong with a result of `bounds`, if anything."""
    try:
        array = np.array(result, dtype=np.float64)
    except (TypeError, ValueError):
        return "returned no array of numbers from `bounds`"
    if array.shape != (n_coordinates, 2):
        return f"returned shape {array.shape} from `bounds`, not {(n_coordinates, 2)}"
    if not (array[:, 0] < array[:, 1]).all():
        return "returned NaN, or a floor that is not below its ceiling, from `bounds`"
    return None
