"""How often the templates' 95% bands hold the truth: python -m benchmarks.template_bands.

Run it from tests. A band is for the population's mean curve, which many draws of a case give.
It is also scored against the mean of the sample's own unwarped curves, which lies nearer.
"""

import argparse
import runpy
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import known_warps

DRAWS = 100


def coverage(design, seed):
    warnings.simplefilter("ignore")
    case = design(seed)
    model = known_warps.fit(case)
    found, true = (
        np.hstack(known_warps.registration_of(model, case)[0]),
        np.hstack(case["true_warps"]),
    )
    table = model.results_.templates().query("supported")
    times = known_warps.time_map(found, true)(table["template_time"])
    population = np.mean([design(1000 + i)["true_template"](times) for i in range(DRAWS)], axis=0)
    truths = population, case["true_template"](times)
    return [np.mean((table["lower"] <= each) & (each <= table["upper"])) for each in truths]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["heartbeat", "sparse", "broad peaks, noisy"])
    parser.add_argument("--source", type=Path, help="a Python file with other CASES")
    parser.add_argument("--seeds", type=int, default=10)
    given = parser.parse_args()
    cases = runpy.run_path(str(given.source))["CASES"] if given.source else known_warps.CASES
    for name in given.cases:
        found = Parallel(-1)(delayed(coverage)(cases[name], seed) for seed in range(given.seeds))
        print(
            "{}: {:.1%} for the population, {:.1%} for the sample".format(name, *np.mean(found, 0))
        )
