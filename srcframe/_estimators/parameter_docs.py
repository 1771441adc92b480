"""Writes the `Parameters` section of an estimator's docstring from the settings' descriptions."""

import inspect
import re
import textwrap
from typing import TypeVar

from srcframe._settings.settings import Settings

C = TypeVar("C", bound=type)


def with_parameter_docs(estimator: C) -> C:
    """Fill in the `{parameters}` of the class's docstring, which `python -OO` may have removed."""
    if estimator.__doc__:
        entries = map(_entry, inspect.signature(estimator).parameters.values())
        estimator.__doc__ = inspect.cleandoc(estimator.__doc__).replace(
            "{parameters}", "\n".join(entries)
        )
    return estimator


def _entry(parameter: inspect.Parameter) -> str:
    # Without the modules' names, and without the keys and values of a mapping.
    kinds = re.sub(r"(\w+\.)+", "", inspect.formatannotation(parameter.annotation))
    kinds = kinds.replace("Mapping[str, Any]", "mapping").replace(" | ", " or ")
    description = Settings.model_fields[parameter.name].description or ""
    text = textwrap.fill(
        " ".join(description.split()), 96, initial_indent="    ", subsequent_indent="    "
    )
    return f"{parameter.name} : {kinds}, default={parameter.default!r}\n{text}"
