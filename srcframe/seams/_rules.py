"""What a plug-in must declare. The registry, the guard and the contract checks all ask here."""

from inspect import isabstract
from math import inf
from numbers import Integral, Real
from typing import Any

from srcframe.seams._kernel import Kernel, Parameter
from srcframe.seams._plugin import Plugin
from srcframe.seams._warp import Warp


def class_fault(plugin: Any, seam: type[Plugin]) -> str | None:
    """Say why a class cannot serve at this extension point, or return None if it can."""
    if not (isinstance(plugin, type) and issubclass(plugin, seam)):
        return f"{plugin!r} is not a subclass of {seam.__name__}"
    title, name = plugin.__name__, getattr(plugin, "name", None)
    if not isinstance(name, str) or not name or ":" in name:
        return f'{title} needs a name without a colon; write `name = "..."`, with no annotation'
    if isabstract(plugin):
        return f"{title} lacks {', '.join(sorted(plugin.__abstractmethods__))}"
    try:
        plugin.model_json_schema()
    except Exception:  # pydantic has several errors for this, and the type's own code may run
        return f"{title} has an option that no spec can hold; use numbers, text, lists and mappings"
    return None


def declaration_fault(plugin: Plugin, method: str, result: Any) -> str | None:
    """What is wrong with a result from which the engine sizes its arrays, if anything."""
    if method == "n_parameters" and isinstance(plugin, Warp):
        if not (isinstance(result, Integral) and int(result) >= 0):
            return f"returned {result!r} from `n_parameters`, not a whole number from 0 up"
    elif method == "parameters" and isinstance(plugin, Kernel):
        if not (isinstance(result, list | tuple) and all(map(_is_bounded, result))):
            return (
                f"returned {result!r} from `parameters`, not a list of `Parameter`, each with "
                "0 < lower <= initial <= upper < infinity"
            )
        if len({parameter.name for parameter in result}) < len(result):
            return "returned one name twice from `parameters`"
    return None


def _is_bounded(parameter: object) -> bool:
    return (
        isinstance(parameter, Parameter)
        and all(isinstance(number, Real) for number in parameter[1:4])
        and 0 < parameter.lower <= parameter.initial <= parameter.upper < inf
    )
