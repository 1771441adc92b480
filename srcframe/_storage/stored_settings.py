"""Reads the settings of a stored model, and finds their plug-ins."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from srcframe._errors import InputError, PluginError
from srcframe._settings.messages import explain
from srcframe._settings.settings import Settings
from srcframe._storage.archive import require
from srcframe._storage.fields import (
    Header,
    Provider,
)
from srcframe.seams import Allocation, Criterion, Kernel, Noise, Preprocessor, View, Warp
from srcframe.seams._plugin import Plugin
from srcframe.seams._registry import installed

_SEAMS: dict[str, type[Plugin]] = {
    "warp": Warp,
    "kernel": Kernel,
    "noise": Noise,
    "allocation": Allocation,
    "criterion": Criterion,
}
_LISTS: dict[str, type[Plugin]] = {"preprocess": Preprocessor, "views": View}


def settings_from(header: Header, path: Path | str, plugins: Mapping[str, Plugin]) -> Settings:
    """Validate the settings, with each plug-in from the package that made the fit."""

    def qualified(seam: type[Plugin], options: Any, provider: Provider) -> dict[str, Any]:
        require(isinstance(options, dict), f"its settings lack the {seam.__name__.lower()}")
        name, registry = f"{provider.package}:{provider.name}", installed()
        if not registry.matches(seam, name):
            failure = registry.failures.get(provider.package)
            raise PluginError(
                f"{path} needs the {seam.__name__.lower()} {provider.name!r} of the package "
                f"{provider.package!r}, which "
                + (f"failed to load ({failure}). Mend" if failure else "is not installed. Install")
                + " that package, and load the model again."
            )
        return {**options, "name": name}

    given: dict[str, Any] = dict(header.settings)
    for key, seam in _SEAMS.items():
        given[key] = plugins.get(key) or qualified(
            seam, given.get(key), getattr(header.providers, key)
        )
    search, provider = given.get("search"), header.providers.search_warp
    if isinstance(search, dict) and provider:
        warp = plugins.get("search_warp") or qualified(Warp, search.get("warp"), provider)
        given["search"] = search | {"warp": warp}
    for key, seam in _LISTS.items():
        entries, providers = given.get(key, 0), getattr(header.providers, key)
        if not (key == "views" and isinstance(entries, str) and not providers):
            is_whole = isinstance(entries, list) and len(entries) == len(providers)
            require(is_whole, f"it lacks a {seam.__name__.lower()}")
            given[key] = [
                plugins.get(f"{key}_{i}") or qualified(seam, *entry)
                for i, entry in enumerate(zip(entries, providers, strict=True))
            ]
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        raise InputError(
            f"{path} was saved by srcframe {header.release}, with settings that are not known "
            f"here. Upgrade srcframe and its plug-ins. {explain(error, Settings, given)}"
        ) from None
