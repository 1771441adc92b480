"""Four plug-ins for srcframe, in plain NumPy."""

from srcframe.seams import Allocation, Criterion, Kernel, Warp, hookimpl
from srcframe_example._damped_cosine import DampedCosine
from srcframe_example._hannan_quinn import HannanQuinn
from srcframe_example._sine import Sine
from srcframe_example._threshold import Threshold

__all__ = ["DampedCosine", "HannanQuinn", "Sine", "Threshold"]


@hookimpl
def srcframe_warps() -> list[type[Warp]]:
    return [Sine]


@hookimpl
def srcframe_kernels() -> list[type[Kernel]]:
    return [DampedCosine]


@hookimpl
def srcframe_allocations() -> list[type[Allocation]]:
    return [Threshold]


@hookimpl
def srcframe_criteria() -> list[type[Criterion]]:
    return [HannanQuinn]
