"""Contract checks for plug-in authors, one for each extension point.

They need no test framework. Each checks that the options survive a spec, and that the methods keep
no state, leave their arguments alone and return finite results; then the rules of its own kind.
"""

from srcframe.testing._allocation import check_allocation
from srcframe.testing._criterion import check_criterion
from srcframe.testing._kernel import check_kernel
from srcframe.testing._method import check_method
from srcframe.testing._noise import check_noise
from srcframe.testing._preprocessor import check_preprocessor
from srcframe.testing._reader import check_reader
from srcframe.testing._view import check_view
from srcframe.testing._warp import check_warp

__all__ = [
    "check_allocation",
    "check_criterion",
    "check_kernel",
    "check_method",
    "check_noise",
    "check_preprocessor",
    "check_reader",
    "check_view",
    "check_warp",
]
