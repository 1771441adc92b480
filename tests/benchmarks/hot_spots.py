"""Where a fit's time goes: python -m benchmarks.hot_spots [FOLDER ...], from the tests folder.

A timer interrupts the fits, and the time since its last call goes to the innermost of srcframe's
functions. A compiled loop or a NumPy call thus counts for its caller. The timer needs Unix.
"""

import argparse
import signal
import time
import warnings
from collections import Counter
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.sets import add_set_arguments, chosen_sets, read_set
from srcframe import SRC

PACKAGES = {"srcframe", "srcframe_plugins"}
STAGES = "propose", "fit_partition", "assess"
own, stages, last = Counter(), Counter(), [0.0]


def sample(_, frame):
    seconds, stack = time.process_time() - last[0], []
    while frame:
        if frame.f_globals.get("__name__", "").partition(".")[0] in PACKAGES:
            stack.append(frame.f_code)
        frame = frame.f_back
    if stack:
        own[f"{Path(stack[0].co_filename).stem}: {stack[0].co_qualname}"] += seconds
        stages[next((c.co_name for c in stack[::-1] if c.co_name in STAGES), "other")] += seconds
    last[0] = time.process_time()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_set_arguments(parser)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    sets = [read_set(paths, given.most) for paths in chosen_sets(given).values()]
    SRC(2).fit(sets[0][0])
    signal.signal(signal.SIGPROF, sample)
    with threadpool_limits(1):
        last[0] = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, 0.001, 0.001)
        for curves, labels, scale in sets:
            SRC(len(set(labels)), time_scale=scale).fit(curves)
        signal.setitimer(signal.ITIMER_PROF, 0)
    for name, seconds in stages.most_common() + own.most_common(25):
        print(f"{seconds / own.total():6.1%}  {name}")
