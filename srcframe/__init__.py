"""Cluster and align misaligned curves at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from srcframe._errors import FitError, InputError, PluginError, SrcframeWarning
from srcframe._storage.old_pickles import serve_old_modules as _serve_old_modules

if TYPE_CHECKING:
    from srcframe._data.curves import Curves
    from srcframe._data.neighbours import nearest_neighbours
    from srcframe._data.simulation.simulate import simulate
    from srcframe._estimators.groups import compare_groups
    from srcframe._estimators.src import SRC, load
    from srcframe._report.page import write_report
    from srcframe._runs.read import read
    from srcframe._runs.study.compare import compare

__all__ = [
    "SRC",
    "Curves",
    "FitError",
    "InputError",
    "PluginError",
    "SrcframeWarning",
    "compare",
    "compare_groups",
    "load",
    "nearest_neighbours",
    "read",
    "simulate",
    "write_report",
]

# Imported on first use, so that `srcframe --help` loads no numerical library.
_HOMES = {
    "Curves": "_data.curves",
    "SRC": "_estimators.src",
    "compare": "_runs.study.compare",
    "compare_groups": "_estimators.groups",
    "load": "_estimators.src",
    "nearest_neighbours": "_data.neighbours",
    "read": "_runs.read",
    "simulate": "_data.simulation.simulate",
    "write_report": "_report.page",
}

_serve_old_modules()


def __getattr__(name: str) -> Any:
    if name in ("plots", "sklearn"):
        return import_module(f"srcframe.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'srcframe' has no attribute {name!r}")
    return getattr(import_module(f"srcframe.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
