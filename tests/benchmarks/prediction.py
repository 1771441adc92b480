"""Saved models, new subjects and bands: python -m benchmarks.prediction [REPLICATIONS [VARIATION]].

Each replication fits specs/paper.yaml's model to scenario 4, reloads it, and meets 60 new subjects.
VARIATION `auto` adds the default further variation to that model. Run it from tests.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.linalg import solve, sqrtm
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC, Curves, SrcframeWarning, load, simulate
from support import PAPER, as_array

SIGMA = 0.01
POINTS = np.arange(100)
# The points that are seen, and those that are asked for.
DESIGNS = {
    "between every tenth point": (POINTS[::10], POINTS[5:90:10]),
    "across a gap of 30 points": (np.delete(POINTS, slice(35, 65)), POINTS[35:65:3]),
    "the unseen second half": (POINTS[:50], POINTS[50::5]),
    "the unseen last nine tenths": (POINTS[:10], POINTS[10::9]),
}


def with_noise(truth, seed):
    """The curves (N, n, 2) without their noise, and with it.

    The simulator draws amplitude and noise as one. A draw of the amplitude given their sum has the
    same joint distribution as if it had been drawn first.
    """
    u = np.maximum(np.abs(np.subtract.outer(truth.grid, truth.grid)) / 0.3, 1e-9)
    process = 100 * u**3 * special.kv(3, u) / 8
    gain = solve(process + np.eye(len(u)), process)
    means = [CubicSpline(truth.grid, mean) for mean in truth.means]
    warped = np.array([means[k](g) for k, g in zip(truth.truth, truth.warps, strict=True)])
    values = as_array(truth)
    draws = np.random.default_rng([seed, 1]).normal(0, SIGMA, values.shape)
    return warped + gain @ (values - warped) + sqrtm(gain).real @ draws, values


def coverage(table, truth):
    inside = (table.lower <= truth.ravel()) & (truth.ravel() <= table.upper)
    return inside.mean(), (table.upper - table.lower).mean()


def replicate(seed, variation):
    warnings.simplefilter("ignore", SrcframeWarning)
    old, new = simulate(4, seed=2 * seed), simulate(4, seed=2 * seed + 1)
    fitted = SRC(**(settings := PAPER | {"variation": variation})).fit(old.curves, old.covariates)
    with tempfile.TemporaryDirectory() as folder:
        fitted.save(Path(folder, "model.npz"))
        model = load(Path(folder, "model.npz"))
    smooth, values = with_noise(new, 2 * seed + 1)
    # Whole curves have probabilities so near 0 and 1 that they would agree whatever was lost.
    batches = new.curves, Curves.from_arrays(values[:, ::33], new.grid[::33])
    ours, theirs = ([m.predict_proba(b, new.covariates) for b in batches] for m in (model, fitted))
    scores = (
        np.abs(np.subtract(ours, theirs)).max(),
        adjusted_rand_score(new.truth, ours[0].argmax(1)),
    )

    groups = pd.crosstab(model.labels_, old.truth.to_numpy()).to_numpy().argmax(axis=1)
    own = model.results_.reconstruct(old.grid[::10])
    bands = {
        "Templates": coverage(model.results_.templates(old.grid), old.means[groups]),
        "Fitted subjects, at observed times": coverage(own, with_noise(old, 2 * seed)[0][:, ::10]),
    }
    floored = SRC(**settings | {"noise_floor": 0.5}, n_starts=1).fit(old.curves, old.covariates)
    cases = [(model, name, *design) for name, design in DESIGNS.items()]
    cases.append((floored, f"{cases[0][1]}, under `noise_floor: 0.5`", *cases[0][2:]))
    for used, name, seen, asked in cases:
        tables = used.apply(Curves.from_arrays(values[:, seen], new.grid[seen]), new.covariates)
        for suffix, truth in (("", smooth), (", with noise", values)):
            table = tables.reconstruct(new.grid[asked], noise=bool(suffix))
            bands[f"New subjects, {name}{suffix}"] = coverage(table, truth[:, asked])
    return scores, bands


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    variation = sys.argv[2] if len(sys.argv) > 2 else "none"
    jobs = (delayed(replicate)(seed, variation) for seed in range(count))
    scores, bands = zip(*Parallel(-1)(jobs), strict=True)
    differences, indices = np.transpose(scores)
    print(
        f"{count} replications. Reloaded probabilities differ by {differences.max():.1e} at most."
    )
    print(f"ARI on new subjects: mean {indices.mean():.3f}, worst {indices.min():.3f}.\n")
    print("| 95% band | Coverage | Its standard error | Mean width |\n|---|---|---|---|")
    for name in bands[0]:
        shares, widths = np.transpose([each[name] for each in bands])
        error = shares.std(ddof=1) / count**0.5
        print(f"| {name} | {shares.mean():.1%} | {error:.1%} | {widths.mean():.3f} |")
