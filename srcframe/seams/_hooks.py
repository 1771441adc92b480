"""The hooks. Each returns a list of classes, and does nothing else."""

from collections.abc import Sequence

import pluggy

from srcframe.seams._allocation import Allocation
from srcframe.seams._criterion import Criterion
from srcframe.seams._kernel import Kernel
from srcframe.seams._method import Method
from srcframe.seams._noise import Noise
from srcframe.seams._preprocessor import Preprocessor
from srcframe.seams._reader import Reader
from srcframe.seams._view import View
from srcframe.seams._warp import Warp

hookspec = pluggy.HookspecMarker("srcframe")
hookimpl = pluggy.HookimplMarker("srcframe")


@hookspec
def srcframe_warps() -> Sequence[type[Warp]]:
    """Warp families."""
    return ()


@hookspec
def srcframe_kernels() -> Sequence[type[Kernel]]:
    """Amplitude kernels."""
    return ()


@hookspec
def srcframe_noises() -> Sequence[type[Noise]]:
    """Noise models."""
    return ()


@hookspec
def srcframe_views() -> Sequence[type[View]]:
    """Views."""
    return ()


@hookspec
def srcframe_allocations() -> Sequence[type[Allocation]]:
    """Allocation models."""
    return ()


@hookspec
def srcframe_criteria() -> Sequence[type[Criterion]]:
    """Selection criteria."""
    return ()


@hookspec
def srcframe_preprocessors() -> Sequence[type[Preprocessor]]:
    """Preprocessors."""
    return ()


@hookspec
def srcframe_methods() -> Sequence[type[Method]]:
    """Methods for comparisons."""
    return ()


@hookspec
def srcframe_readers() -> Sequence[type[Reader]]:
    """Readers of file formats."""
    return ()
