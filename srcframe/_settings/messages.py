"""Turns pydantic's list of complaints into one plain message."""

import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from srcframe._errors import InputError, PluginError, did_you_mean
from srcframe._settings.settings import Settings
from srcframe.seams._registry import HOOKS, installed

KeyPath = tuple[str | int, ...]

_UNKNOWN_KEY = ("extra_forbidden", "invalid_key")
_KINDS = {
    "bool_type": "true or false",
    "dict_type": "a mapping of keys to values",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list",
    "model_type": "a mapping of keys to values",
    "string_type": "text",
    "tuple_type": "a list",
}
_BOUNDS = {
    "finite_number": "be finite",
    "greater_than": "be above {gt:g}",
    "greater_than_equal": "be at least {ge:g}",
    "less_than": "be below {lt:g}",
    "less_than_equal": "be at most {le:g}",
    "too_long": "have a length of at most {max_length}",
    "too_short": "have a length of at least {min_length}",
}


def validate(arguments: Mapping[str, Any]) -> Settings:
    """The settings that these arguments of `SRC` give, or an error that explains each fault."""
    given = as_spec_values(arguments)
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        raise InputError(explain(error, Settings, given)) from None


def as_spec_values(value: Any) -> Any:
    """Turn NumPy's numbers, tuples and ranges into the types that a spec would hold."""
    if isinstance(value, Mapping):
        return {key: as_spec_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_spec_values(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


@dataclass(frozen=True)
class _Fault:
    details: ErrorDetails
    path: KeyPath  # without the labels that pydantic gives to the arms of a union
    keys: list[str]  # those that are valid beside the path's last

    def wanted_kind(self) -> str | None:
        if self.details["type"] == "literal_error":
            return str(self.details["ctx"]["expected"])
        return _KINDS.get(self.details["type"])


def explain(
    error: ValidationError,
    model: type[BaseModel],
    given: object = None,
    place: Callable[[KeyPath], str] | None = None,
) -> str:
    """The first thing that `model` found wrong, and what to write instead.

    `given`, the input, tells which plug-in's options were meant. `place` says where a key stands.
    """
    faults = [_trace(details, model, given) for details in error.errors()]
    # A misspelt key is often why another one is missing.
    first = min(faults, key=lambda fault: fault.details["type"] not in _UNKNOWN_KEY)
    # Every arm of a union complains. The one that got furthest is the one that was meant.
    arms = [fault for fault in faults if fault.path[: len(first.path)] == first.path]
    meant = max(arms, key=lambda fault: (len(fault.path), fault.wanted_kind() is None))
    sentence = _sentence(meant, [fault for fault in arms if fault.path == meant.path])
    return f"{place(meant.path)}: {sentence}" if place else sentence


def _sentence(fault: _Fault, arms: list[_Fault]) -> str:
    kind, context = fault.details["type"], fault.details.get("ctx", {})
    name, value = _dotted(fault.path), _shown(fault.details["input"])
    if kind in _UNKNOWN_KEY:
        key = str(fault.path[-1])
        if key in fault.keys:  # of another arm
            return f"{name} does not go with the keys beside it. Remove it, or them."
        inside = f" in {_dotted(fault.path[:-1])}" if fault.path[:-1] else ""
        return (
            f"Unknown key {reprlib.repr(key)}{inside}.{did_you_mean(key, fault.keys)} "
            f"Valid keys: {', '.join(fault.keys)}."
        )
    if kind == "missing":
        return f"{name} is missing. Add it."
    if fault.wanted_kind():
        kinds = dict.fromkeys(filter(None, (arm.wanted_kind() for arm in arms)))
        return f"{name} must be {' or '.join(kinds)}, not {value}."
    if kind in _BOUNDS:
        return f"{name} must {_BOUNDS[kind].format(**context)}, not {value}."
    reason = str(context.get("error", fault.details["msg"])).rstrip(".")
    return f"{name}: {reason}." if fault.path else f"{reason}."


def _trace(details: ErrorDetails, model: type[BaseModel], given: Any) -> _Fault:
    """Follow a complaint's location down through the models and the input together."""
    path: list[str | int] = []
    keys: list[str] = []
    models = [model]
    for position, step in enumerate(details["loc"], 1):
        fields = {key: field for each in models for key, field in each.model_fields.items()}
        is_unknown = details["type"] in _UNKNOWN_KEY and position == len(details["loc"])
        is_given = isinstance(given, Mapping) and step in given
        if not (step in fields or isinstance(step, int) or is_unknown or is_given):
            continue
        path.append(step)
        keys = ["name"] * any(issubclass(each, tuple(HOOKS)) for each in models) + list(fields)
        given = _child(given, step)
        if isinstance(step, str) and step in fields:
            models = _models_in(fields[step].annotation, given)
    return _Fault(details, tuple(path), keys)


def _child(given: Any, step: str | int) -> Any:
    try:
        return given[step]
    except (LookupError, TypeError):
        return None


def _models_in(annotation: Any, given: Any) -> list[type[BaseModel]]:
    """The models whose keys may stand in a value of this type."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return [model for part in get_args(annotation) for model in _models_in(part, given)]
    for seam in HOOKS:
        if annotation is seam:
            try:
                return [installed().find(seam, str(_child(given, "name")))]
            except PluginError:
                return [entry.plugin for entry in installed().entries if entry.seam is seam]
    return [annotation]


def _dotted(path: KeyPath) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return f"`{''.join(steps).removeprefix('.')}`" if path else "The whole"


def _shown(value: object) -> str:
    return "empty" if value is None else reprlib.repr(value)
