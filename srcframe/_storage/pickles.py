"""Pickles a fit as the header and the arrays of the saved format, which later releases read."""

from typing import Any

from srcframe._selection.fit import Fit
from srcframe._storage.archive import VERSION, require_known_version
from srcframe._storage.loading import fit_from
from srcframe._storage.saving import arrays_of, header_of, is_installed, plugins_of


def to_pickle(fit: Fit) -> dict[str, Any]:
    """The fit as plain data. Unlike a file, it may hold any ids and uninstalled plug-ins."""
    plugins = plugins_of(fit.settings)
    return {
        "version": VERSION,
        "header": header_of(fit, lambda id_: id_),
        "arrays": arrays_of(fit),
        "plugins": {key: plugin for key, plugin in plugins.items() if not is_installed(plugin)},
    }


def from_pickle(saved: dict[str, Any]) -> Fit:
    origin = "The pickled model"
    require_known_version(saved["version"], origin)
    parts = saved["version"], saved["header"], saved["arrays"]
    return fit_from(*parts, origin, lambda id_: id_, saved["plugins"])
