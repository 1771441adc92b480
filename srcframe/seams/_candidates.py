"""The guarded call by which a plug-in's `auto` options become concrete."""

from typing import TypeVar

from srcframe.seams._guard import call, is_markov
from srcframe.seams._kernel import Kernel
from srcframe.seams._registry import breach
from srcframe.seams._warp import Warp

P = TypeVar("P", Warp, Kernel)


def candidates_from(plugin: P, method: str = "candidates") -> list[P]:
    found = call(plugin, method)
    is_list = isinstance(found, list) and (bool(found) or method != "candidates")
    if not (is_list and all(type(c) is type(plugin) for c in found)):
        raise breach(plugin, f"returned no list of its own instances from `{method}`")
    # The data are laid out for one way of whitening before the choice is made.
    if isinstance(plugin, Kernel) and any(is_markov(each) != is_markov(plugin) for each in found):
        raise breach(plugin, "returned `candidates` of which only some have a `state_space`")
    return found
