"""What a plug-in author needs: a base class for each seam, the hook marker, and a compiler."""

from srcframe._numerics.jit import compiled
from srcframe.seams._allocation import Allocation, Coefficients, Cohort
from srcframe.seams._criterion import Criterion, Evidence
from srcframe.seams._hooks import hookimpl
from srcframe.seams._kernel import Kernel, Parameter
from srcframe.seams._method import Clustering, Method, Task
from srcframe.seams._noise import Noise
from srcframe.seams._preprocessor import Preprocessor
from srcframe.seams._reader import DataFile, Reader, Sheet
from srcframe.seams._view import View
from srcframe.seams._warp import Warp

__all__ = [
    "Allocation",
    "Clustering",
    "Coefficients",
    "Cohort",
    "Criterion",
    "DataFile",
    "Evidence",
    "Kernel",
    "Method",
    "Noise",
    "Parameter",
    "Preprocessor",
    "Reader",
    "Sheet",
    "Task",
    "View",
    "Warp",
    "compiled",
    "hookimpl",
]
