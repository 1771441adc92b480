"""Finds installed plug-ins, and turns a name with options into an object."""

import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from typing import Any, TypeVar

import pluggy
from pydantic import ValidationError

from srcframe._errors import PluginError, SrcframeWarning, did_you_mean
from srcframe.seams import (
    Allocation,
    Criterion,
    Kernel,
    Method,
    Noise,
    Preprocessor,
    Reader,
    View,
    Warp,
    _hooks,
)
from srcframe.seams._plugin import Plugin
from srcframe.seams._rules import class_fault

P = TypeVar("P", bound=Plugin)

_OWN_PACKAGE = "srcframe"

HOOKS: dict[type[Plugin], str] = {
    Warp: "srcframe_warps",
    Kernel: "srcframe_kernels",
    Noise: "srcframe_noises",
    View: "srcframe_views",
    Allocation: "srcframe_allocations",
    Criterion: "srcframe_criteria",
    Preprocessor: "srcframe_preprocessors",
    Method: "srcframe_methods",
    Reader: "srcframe_readers",
}


@dataclass(frozen=True)
class Entry:
    seam: type[Plugin]
    plugin: type[Plugin]
    package: str

    @property
    def key(self) -> tuple[type[Plugin], str, str]:
        return self.seam, self.package, self.plugin.name


@dataclass
class Registry:
    """The plug-ins that loaded, and for each package that did not, the reason."""

    entries: list[Entry] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)

    def add(self, module: object, package: str) -> None:
        """Register all the plug-ins that a module offers, or none if any of them is faulty."""
        entries = list(self.entries)
        for entry in _offers(module, package):
            for rival in entries:
                if rival.key == entry.key and rival.plugin is not entry.plugin:
                    raise TypeError(f"two of its classes are called {entry.plugin.name!r}")
            if entry not in entries:
                entries.append(entry)
        self.entries = entries

    def matches(self, seam: type[Plugin], name: str) -> list[Entry]:
        package, _, bare = name.rpartition(":")
        return [
            entry
            for entry in self.entries
            if (entry.seam, entry.plugin.name) == (seam, bare)
            and _normal(package) in ("", _normal(entry.package))
        ]

    def find(self, seam: type[P], name: str) -> type[P]:
        """The class called `name` or `package:name`.

        A built-in keeps its bare name, so that installing a package can neither change nor break
        a default, a spec or a saved model.
        """
        bare, matches = name.rpartition(":")[2], self.matches(seam, name)
        matches = [entry for entry in matches if entry.package == _OWN_PACKAGE] or matches
        kind = seam.__name__.lower()
        if len(matches) > 1:
            qualified = " or ".join(f"'{entry.package}:{bare}'" for entry in matches)
            raise PluginError(
                f"More than one package has a {kind} called {bare!r}. "
                f"Write {qualified}, or uninstall one of them."
            )
        if not matches:
            names = sorted({entry.plugin.name for entry in self.entries if entry.seam is seam})
            broken = "".join(
                f" The package {package!r} failed to load ({why}); mend or reinstall it."
                for package, why in self.failures.items()
            )
            raise PluginError(
                f"No {kind} called {name!r} is installed.{did_you_mean(bare, names)} "
                f"Installed: {', '.join(names)}.{broken}"
            )
        assert issubclass(matches[0].plugin, seam)
        return matches[0].plugin

    def package_of(self, plugin: Plugin | type[Plugin]) -> str:
        kind = plugin if isinstance(plugin, type) else type(plugin)
        packages = (entry.package for entry in self.entries if entry.plugin is kind)
        return next(packages, kind.__module__.partition(".")[0])

    def name_of(self, plugin: Plugin) -> str:
        """The shortest name that finds this plug-in again."""
        rivals = [
            entry
            for entry in self.entries
            if isinstance(plugin, entry.seam) and entry.plugin.name == plugin.name
        ]
        if any(entry.plugin is not type(plugin) for entry in rivals):
            return f"{self.package_of(plugin)}:{plugin.name}"
        return plugin.name


def _normal(package: str) -> str:
    """Normalise a package's name as pip does, to which `My_Package` and `my-package` are one."""
    return re.sub(r"[-_.]+", "-", package).lower()


def _offers(module: object, package: str) -> Iterator[Entry]:
    # A manager for each package keeps one package's fault from the others.
    manager = pluggy.PluginManager("srcframe")
    manager.add_hookspecs(_hooks)
    manager.register(module)
    marked = {caller.name for caller in manager.get_hookcallers(module) or ()}
    if hook := min(marked - set(HOOKS.values()), default=""):
        raise TypeError(f"there is no hook {hook!r}.{did_you_mean(hook, HOOKS.values())}")
    for seam, hook in HOOKS.items():
        if hook in marked:
            plugins = next(iter(getattr(manager.hook, hook)()), None)
            if not isinstance(plugins, list | tuple):
                raise TypeError(f"{hook} must return a list of classes, not {plugins!r}")
            for plugin in plugins:
                if fault := class_fault(plugin, seam):
                    raise TypeError(f"in {hook}, {fault}")
                yield Entry(seam, plugin, package)
        elif hasattr(module, hook):
            raise TypeError(f"{hook} lacks the decorator @hookimpl")
    if not marked:
        raise TypeError("its entry point has no function marked with @hookimpl")


@cache
def installed() -> Registry:
    """Everything in the entry-point group `srcframe`, loaded once."""
    registry = Registry()
    for point in sorted(entry_points(group="srcframe"), key=lambda point: point.value):
        package = point.dist.name if point.dist else point.module
        try:
            with redirect_stdout(sys.stderr):  # a greeting would spoil `srcframe schema`
                registry.add(point.load(), package)
        except (Exception, SystemExit) as error:  # anyone's code: reported when it is asked for
            registry.failures[package] = f"{type(error).__name__}: {error}"
    return registry


def readers() -> list[type[Reader]]:
    """The installed readers in the order in which they are asked: other packages' first."""
    entries = sorted(installed().entries, key=lambda entry: entry.package == _OWN_PACKAGE)
    return [entry.plugin for entry in entries if issubclass(entry.plugin, Reader)]


def data_suffixes() -> set[str]:
    return {suffix for reader in readers() for suffix in reader.suffixes}


def resolve(seam: type[P], given: object) -> P:
    """A plug-in from its name, from a mapping with `name` and options, or itself."""
    if isinstance(given, seam):
        if not hasattr(given, "name"):
            raise PluginError(f"{class_fault(type(given), seam)}.")
        return given
    options = dict(given) if isinstance(given, Mapping) else {"name": given}
    name = options.pop("name", None)
    if not isinstance(name, str):
        raise PluginError(
            f"Give the {seam.__name__.lower()} as a name, or as a mapping with `name` and its "
            f"options, not as {given!r}."
        )
    plugin, matches = installed().find(seam, name), installed().matches(seam, name)
    for rival in (entry.package for entry in matches if entry.plugin is not plugin):
        warnings.warn(
            f"The package {rival!r} also has a {seam.__name__.lower()} called {name!r}; the "
            f"built-in is used. Write '{rival}:{name}' or '{_OWN_PACKAGE}:{name}' to choose.",
            SrcframeWarning,
            stacklevel=2,
        )
    try:
        resolved = plugin.model_validate(options)
        describe(resolved)  # fails now, and not once the fit is done
    except ValidationError:
        raise
    except (Exception, SystemExit) as error:
        raise breach(plugin, f"raised {type(error).__name__} on its options: {error}") from error
    return resolved


def describe(plugin: Plugin) -> dict[str, Any]:
    """The mapping that `resolve` turns back into this plug-in."""
    return {"name": installed().name_of(plugin), **plugin.model_dump(mode="json")}


def breach(plugin: Plugin | type[Plugin], fault: str) -> PluginError:
    """The error for a plug-in that broke its contract."""
    return PluginError(
        f"The plug-in {plugin.name!r} of the package {installed().package_of(plugin)!r} {fault}. "
        "Report this to its authors, or choose another plug-in."
    )
