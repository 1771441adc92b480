"""Describes classes and functions as this process has loaded them, whatever their files now say."""

import hashlib
import inspect
import os
import sys
from functools import cache, cached_property, partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_SCALARS = (str, bytes, int, float, complex, range, type(None), np.generic)


def describe(owner: Any) -> str:
    """Return a text that changes with the code of a class or function.

    It covers bytecode, defaults and attributes of plain data, the base classes from the same
    package, and the functions, classes and upper-case constants of its module that the code names.
    """
    return repr(_describe(owner, _package(owner), set()))


def file_stamp(owner: Any) -> tuple[int, int] | None:
    """Return the time and size of the file that defines a class or function, if there is one."""
    try:
        status = os.stat(getattr(sys.modules.get(owner.__module__), "__file__", None) or "")
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _describe(value: Any, package: str, seen: set[int]) -> object:
    if isinstance(value, type | FunctionType):
        if id(value) in seen or _package(value) != package:
            return value.__name__
        seen.add(id(value))
        of_kind = _class_parts if isinstance(value, type) else _function_parts
        summary, parts = of_kind(value)
        return summary, [(name, _describe(part, package, seen)) for name, part in parts]
    if (inner := _wrapped(value)) is not None:
        return _describe(inner, package, seen)
    return None if isinstance(value, list | dict | set) else _literal(value)


def _class_parts(kind: Any) -> tuple[object, list[tuple[str, Any]]]:
    """Return a class's data as text, and its bases and members that hold code."""
    members = [
        (name, member)
        for name, member in sorted(vars(kind).items())
        if isinstance(member, type | FunctionType) or _wrapped(member) is not None
    ]
    return _attributes(kind, file_stamp(kind)), [("", base) for base in kind.__bases__] + members


def _function_parts(function: Any) -> tuple[object, list[tuple[str, Any]]]:
    """Return a digest of a function's bytecode and defaults, and the values that it refers to."""
    digest, names = _bytecode(function.__code__)
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    parts = [("", default) for default in defaults if callable(default)]
    for cell in function.__closure__ or ():
        try:
            parts.append(("", cell.cell_contents))
        except ValueError:  # not yet assigned
            continue
    for name in sorted(names & function.__globals__.keys()):
        value = function.__globals__[name]
        is_neighbour = callable(value) and getattr(value, "__module__", "") == function.__module__
        if is_neighbour or name.isupper():
            parts.append((name, value))
    return (digest, [_literal(default) for default in defaults]), parts


@cache
def _attributes(kind: Any, stamp: object) -> list[tuple[str, str]]:
    """Return a class's attributes of plain data, as first seen with this `stamp` of its file.

    They are not read again, since a class may count its fits or keep notes in one.
    """
    named = ((name, value) for name, value in vars(kind).items() if not name.startswith("__"))
    return sorted((name, text) for name, value in named if (text := _literal(value)))


@cache
def _bytecode(code: CodeType) -> tuple[str, frozenset[str]]:
    """Return a digest of compiled code, without its place in a file, and the names that it uses."""
    names, constants = set(code.co_names), []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            digest, inner_names = _bytecode(constant)
            names |= inner_names
            constants.append(digest)
        else:
            constants.append(_literal(constant) or "")
    parts = code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, constants
    return hashlib.sha256(repr(parts).encode()).hexdigest(), frozenset(names)


def _literal(value: Any, depth: int = 0) -> str | None:
    """Return plain data as text that is the same in every process; None for all else, or empty."""
    if isinstance(value, _SCALARS):
        return repr(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and depth == 0:
        return f"{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    # The limit ends the descent into a container that holds itself.
    if isinstance(value, tuple | list | set | frozenset | dict) and value and depth < 8:
        items = value.items() if isinstance(value, dict) else value
        texts = [_literal(item, depth + 1) or "" for item in items]
        if all(texts):
            return repr(sorted(texts) if isinstance(value, set | frozenset) else texts)
    return None


def _wrapped(value: Any) -> Any:
    """Return the function inside a descriptor or a decorator's object, or None."""
    if isinstance(value, property):
        return value.fget
    if isinstance(value, cached_property | partial):
        return value.func
    if isinstance(value, classmethod | staticmethod):
        return value.__func__
    return inspect.getattr_static(value, "__wrapped__", None) if callable(value) else None


def _package(owner: Any) -> str:
    return str(owner.__module__).partition(".")[0]
