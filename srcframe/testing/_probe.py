"""Calls a plug-in as the engine would, and tells its author what to mend."""

import json
import warnings
from copy import deepcopy
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from srcframe._arrays import Floats
from srcframe._errors import SrcframeWarning
from srcframe.seams._plugin import Plugin
from srcframe.seams._rules import class_fault, declaration_fault


class Probe:
    """One plug-in under test. Making it checks the rules that all plug-ins must keep."""

    def __init__(self, plugin: Plugin, seam: type[Plugin]) -> None:
        if not isinstance(plugin, seam):
            raise AssertionError(
                f"Give an instance of a subclass of {seam.__name__}, not {plugin!r}."
            )
        self.plugin = plugin
        if fault := class_fault(type(plugin), seam):
            raise AssertionError(f"{fault}.")
        try:
            again = plugin.model_validate(json.loads(plugin.model_dump_json()))
            survives = again.model_dump() == plugin.model_dump()
        except ValueError:
            survives = False
        self.require(
            survives,
            "its options do not survive being written to a spec and read back. Use numbers, "
            "text, lists and mappings; a tuple comes back as a list.",
        )

    def failure(self, advice: str) -> AssertionError:
        return AssertionError(f"{self.plugin!r} breaks its contract: {advice}")

    def require(self, holds: object, advice: str) -> None:
        if not holds:
            raise self.failure(advice)

    def close(self, found: Any, wanted: Any, advice: str, tolerance: float = 1e-8) -> None:
        gap = np.abs(found - wanted).max(initial=0.0)
        self.require(gap <= tolerance, f"{advice} It is off by {gap:.2g}.")

    def call(self, method: str, *arguments: object) -> Any:
        """Call twice, to see that the method keeps no state and leaves its arguments alone."""
        results = []
        for _ in range(2):
            copies = deepcopy(arguments)
            try:
                # Such warnings are about the check's own data, which are awkward on purpose.
                with warnings.catch_warnings(action="ignore", category=SrcframeWarning):
                    results.append(deepcopy(getattr(self.plugin, method)(*copies)))
            except (Exception, SystemExit) as error:
                raise self.failure(
                    f"`{method}` raised {type(error).__name__} on valid input: {error}"
                ) from error
            self.require(
                _same(copies, arguments), f"`{method}` changed an argument. Work on a copy."
            )
        if fault := declaration_fault(self.plugin, method, results[0]):
            raise self.failure(f"it {fault}.")
        self.require(
            _same(*results),
            f"`{method}` gave two results for one input. Keep no state, and seed what is random.",
        )
        return results[0]

    def finite(self, result: Any, what: str, shape: tuple[int, ...] | None) -> Floats:
        try:
            array = np.asarray(result)
        except ValueError:
            raise self.failure(f"{what} is ragged. Return one array.") from None
        self.require(array.dtype.kind in "biuf", f"{what} must be real numbers, not {result!r}.")
        self.require(
            shape in (None, array.shape), f"{what} must have the shape {shape}, not {array.shape}."
        )
        self.require(
            np.isfinite(array).all(),
            f"{what} holds NaN or infinity. Guard each division and logarithm.",
        )
        return array.astype(float)

    def candidates(self) -> list[Any]:
        found = self.call("candidates")
        self.require(
            isinstance(found, list) and found and {*map(type, found)} == {type(self.plugin)},
            "`candidates` must return a list of one or more instances of its own class.",
        )
        self.require(
            all(each.candidates() == [each] for each in found),
            "a candidate must leave nothing to choose: its own `candidates` must be itself alone.",
        )
        return list(found)

    def array(self, method: str, shape: tuple[int, ...] | None, *arguments: object) -> Floats:
        return self.finite(self.call(method, *arguments), f"the result of `{method}`", shape)

    def pair(self, method: str, *arguments: object) -> tuple[Any, Any]:
        result = self.call(method, *arguments)
        is_pair = isinstance(result, tuple | list) and len(result) == 2
        self.require(is_pair, f"`{method}` must return a pair of arrays.")
        return result[0], result[1]


def _same(first: Any, second: Any) -> bool:
    if type(first) is not type(second):
        return False
    if is_dataclass(first):
        return all(_same(getattr(first, f.name), getattr(second, f.name)) for f in fields(first))
    if isinstance(first, tuple | list):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, pd.DataFrame | pd.Series):
        return bool(first.equals(second))
    if issparse(first):
        return _same(first.toarray(), second.toarray())
    if isinstance(first, np.ndarray | np.floating | float):
        return np.array_equal(first, second, equal_nan=np.asarray(first).dtype.kind == "f")
    # Of a function or an opaque object, nothing can be told.
    return first.__class__.__eq__ is object.__eq__ or bool(first == second)
