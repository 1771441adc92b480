"""Finds installed plug-ins, and turns a name with options into an object."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from inspect import isabstract
from typing import Any, TypeVar

import pluggy

from srcframe._errors import PluginError, did_you_mean
from srcframe.seams import Allocation, Criterion, Kernel, Method, Preprocessor, Warp, _hooks
from srcframe.seams._plugin import Plugin

P = TypeVar("P", bound=Plugin)

HOOKS: dict[type[Plugin], str] = {
    Warp: "srcframe_warps",
    Kernel: "srcframe_kernels",
    Allocation: "srcframe_allocations",
    Criterion: "srcframe_criteria",
    Preprocessor: "srcframe_preprocessors",
    Method: "srcframe_methods",
}


@dataclass(frozen=True)
class Entry:
    seam: type[Plugin]
    plugin: type[Plugin]
    package: str


@dataclass
class Registry:
    """The plug-ins that loaded, and for each package that did not, the reason."""

    entries: list[Entry] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)

    def add(self, module: object, package: str) -> None:
        # A manager for each package keeps one package's fault from the others.
        manager = pluggy.PluginManager("srcframe")
        manager.add_hookspecs(_hooks)
        manager.register(module)
        manager.check_pending()
        found = [
            Entry(seam, _checked(plugin, seam, hook), package)
            for seam, hook in HOOKS.items()
            for plugins in getattr(manager.hook, hook)()
            for plugin in plugins
        ]
        self.entries += [entry for entry in found if entry not in self.entries]

    def find(self, seam: type[P], name: str) -> type[P]:
        """The class called `name`, or `package:name` where two packages use that name."""
        package, _, bare = name.rpartition(":")
        offered = [entry for entry in self.entries if entry.seam is seam]
        matches = [e for e in offered if e.plugin.name == bare and package in ("", e.package)]
        kind = seam.__name__.lower()
        if len(matches) > 1:
            qualified = " or ".join(f"'{entry.package}:{bare}'" for entry in matches)
            raise PluginError(
                f"More than one package has a {kind} called {bare!r}. "
                f"Write {qualified}, or uninstall one of them."
            )
        if not matches:
            names = sorted({entry.plugin.name for entry in offered})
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

    def package_of(self, plugin: Plugin) -> str:
        packages = (entry.package for entry in self.entries if entry.plugin is type(plugin))
        return next(packages, type(plugin).__module__.partition(".")[0])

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


def _checked(plugin: Any, seam: type[Plugin], hook: str) -> type[Plugin]:
    if not (isinstance(plugin, type) and issubclass(plugin, seam)):
        raise TypeError(f"{hook} must return subclasses of {seam.__name__}, not {plugin!r}")
    if not isinstance(getattr(plugin, "name", None), str):
        raise TypeError(f"{plugin.__name__} has no name")
    if isabstract(plugin):
        raise TypeError(f"{plugin.__name__} lacks {', '.join(sorted(plugin.__abstractmethods__))}")
    return plugin


@cache
def installed() -> Registry:
    """Everything in the entry-point group `srcframe`, loaded once."""
    registry = Registry()
    for point in sorted(entry_points(group="srcframe"), key=lambda point: point.value):
        package = point.dist.name if point.dist else point.module
        try:
            registry.add(point.load(), package)
        except Exception as error:  # anyone's code: reported when it is asked for
            registry.failures[package] = f"{type(error).__name__}: {error}"
    return registry


def resolve(seam: type[P], given: object) -> P:
    """A plug-in from its name, from a mapping with `name` and options, or itself."""
    if isinstance(given, seam):
        return given
    options = dict(given) if isinstance(given, Mapping) else {"name": given}
    name = options.pop("name", None)
    if not isinstance(name, str):
        raise PluginError(
            f"Give the {seam.__name__.lower()} as a name, or as a mapping with `name` and its "
            f"options, not as {given!r}."
        )
    return installed().find(seam, name).model_validate(options)


def describe(plugin: Plugin) -> dict[str, Any]:
    """The mapping that `resolve` turns back into this plug-in."""
    return {"name": installed().name_of(plugin), **plugin.model_dump(mode="json")}


def breach(plugin: Plugin, fault: str) -> PluginError:
    """The error for a plug-in that broke its contract during a fit."""
    return PluginError(
        f"The plug-in {plugin.name!r} of the package {installed().package_of(plugin)!r} {fault}. "
        "Report this to its authors, or choose another plug-in."
    )
