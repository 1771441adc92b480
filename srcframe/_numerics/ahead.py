"""Compiles, in a second process, the loops that every fit needs last.

Compiling holds Python's lock, so a thread would not help. The second process leaves its result in
the cache, where the fit then finds it. If it fails, the fit compiles these loops itself.
"""

import multiprocessing
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_FUNCTIONS = ("add_sums", "_smooth")
# Marks the second process, which must start no third.
_IS_SECOND = "SRCFRAME_COMPILES_AHEAD"
# After so many seconds the fit stops waiting, and compiles for itself.
_PATIENCE = 120
_started: list["subprocess.Popen[bytes]"] = []


def start() -> None:
    """Start the second process, if there is a core and an interpreter for it.

    It ends by itself. Killing it could leave the cache's index naming a file of older code.
    """
    from joblib import cpu_count

    # In a program that embeds Python, the executable is that program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    is_first = not (_started or _IS_SECOND in os.environ or multiprocessing.parent_process())
    if not (is_python and is_first and cpu_count() > 1):
        return
    # It imports nothing from the current folder, which may hold a stranger's data.
    folders = [*filter(os.path.isabs, map(str, sys.path)), str(Path(__file__).parents[2])]
    code = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as a; a.compile_loops()"
    command = [sys.executable, "-P", *["-E"] * sys.flags.ignore_environment, "-c", code, *folders]
    quiet, marked = subprocess.DEVNULL, os.environ | {_IS_SECOND: "1"}
    with suppress(OSError):
        _started.append(
            subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=marked)
        )


def wait_for(name: str) -> None:
    """Wait until the second process has ended, if it compiles the function of this name."""
    if _started and name in _FUNCTIONS:
        with suppress(subprocess.TimeoutExpired):
            _started[0].wait(_PATIENCE)


def compile_loops() -> None:
    """Call the loops on no data, with the types that a fit gives them."""
    import numpy as np

    from srcframe._numerics import layout, loops, smoother

    f1, f2, f3, f4, f5 = (np.zeros((1,) * ndim) for ndim in range(1, 6))
    ints = np.zeros(1, np.int64)
    loops.add_sums(
        layout.Pairs(f1, f2, f2, ints[None], ints, ints, f2),
        layout.Warps(f1, f3, f2, ints),
        layout.Splines(f5, f2, 1.0, 0.0, False),
        layout.Whitener(f2, f3, f4, ints, f2, ints, ints),
        layout.Weights(f2, f3, f3, f1),
        layout.Sums(f4, f5, f4, f3, f3),
        layout.Work.of(1, layout.LANES, 0, 0, 1),
        layout.SplineWork(f2, f3, f3, f2, ints[None]),
        0,
        0,
    )
    smoother.smooth(f3, f3, f1, f2, f2, f2, f1)
