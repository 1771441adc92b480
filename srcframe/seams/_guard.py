"""Calls into plug-ins, checked so that a fault is laid at the right door."""

from typing import Any

import numpy as np

from srcframe._arrays import Floats
from srcframe._errors import FitError, InputError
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
    """What a method returned, in the form that compiled code takes. None allows any shape."""
    if result is None:  # which NumPy would take for NaN
        raise breach(plugin, f"returned nothing from `{method}`")
    try:
        array = np.require(result, np.float64, ["C", "W", "E"])
    except (TypeError, ValueError):
        raise breach(plugin, f"returned no array of numbers from `{method}`") from None
    if shape is not None and array.shape != shape:
        raise breach(plugin, f"returned shape {array.shape} from `{method}`, not {shape}")
    if not np.isfinite(array).all():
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
