"""The guarded call by which a plug-in's `auto` options become concrete."""

from typing import TypeVar

from srcframe.seams._guard import call, is_markov
from srcframe.seams._kernel import Kernel
from srcframe.seams._registry import breach
from srcframe.seams._warp import Warp

P = TypeVar("P", Warp, Kernel)


def candidates_from(plugin: P) -> list[P]:
    found = call(plugin, "candidates")
    if not (isinstance(found, list) and found and all(type(c) is type(plugin) for c in found)):
        raise breach(plugin, "returned no list of its own instances from `candidates`")
    # The data are laid out for one way of whitening before the choice is made.
    if isinstance(plugin, Kernel) and any(is_markov(each) != is_markov(plugin) for each in found):
        raise breach(plugin, "returned `candidates` of which only some have a `state_space`")
    return found
