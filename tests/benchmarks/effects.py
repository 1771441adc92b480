"""Coverage of covariate effects: python -m benchmarks.effects [REPLICATIONS] [DESIGN ...]

Run it from the tests folder. Two clusters of warped curves overlap, and a logit in a number and a
category allocates them. The exit status is 1 unless the main design's coverage is 90% to 98%.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from statsmodels.api import MNLogit

from srcframe import SRC, Curves, SrcframeWarning
from srcframe._inference.effects import observed_information
from srcframe._inference.effects.curve_scores import template_blocks
from srcframe._inference.effects.separation import design_of
from srcframe._inference.effects.table import effects
from srcframe._mixture.likelihood import Likelihood

TRUTH = pd.Series({"(intercept)": -4.4, "age": 0.08, "site[south]": 0.8})
GRID = np.linspace(0, 1, 15)
SETTINGS = {
    "n_clusters": 2,
    "warp": {"name": "shift", "covariance": "unstructured", "pooled": True},
    "kernel": {"name": "matern", "smoothness": 0.5},
    "allocation": {"name": "logit", "ridge": 0.05},
    "criterion": "bic",
    "template": {"shared": False, "knots": 4, "penalty": 1.0},
    "variation": "none",
    "noise": "gaussian",
    "preprocess": None,
    "time_scale": "common",
    "time_margin": (0.0, 0.0),
    "noise_floor": 0.0,
    "share_variances": False,
    "assignment": "soft",
    "init": "informed",
    "n_starts": 3,
    "max_iter": 500,
    "tol": 1e-5,
    "n_jobs": 1,
    "random_state": 0,
}


class Design(NamedTuple):
    n_subjects: int = 300
    height: float = 0.45
    """Of a bump that the second cluster adds."""
    delay: float = 0.0
    """Of the second cluster, in time."""
    settings: dict = {}  # noqa: RUF012
    n_bootstrap: int = 0


DESIGNS = {
    "main": Design(),
    "timing": Design(
        height=0.0, delay=0.1, settings={"template": SETTINGS["template"] | {"shared": True}}
    ),
    "early-stop": Design(settings={"tol": 1e-3}),
    "extended": Design(settings={"variation": "auto", "noise": "robust", "tol": 1e-3}),
    "small": Design(n_subjects=100),
    "faint": Design(height=0.3),
    "small-bootstrap": Design(n_subjects=100, settings={"tol": 1e-4}, n_bootstrap=30),
    "faint-bootstrap": Design(height=0.3, settings={"tol": 1e-4}, n_bootstrap=30),
}


def simulate(design, seed):
    """Curves, covariates and true labels."""
    rng, n = np.random.default_rng(seed), design.n_subjects
    age, south = rng.normal(50, 10, n), rng.uniform(size=n) < 0.5
    labels = rng.uniform(size=n) < 1 / (
        1 + np.exp(-np.c_[np.ones(n), age, south] @ TRUTH.to_numpy())
    )
    t = GRID + rng.normal(0, 0.03, (n, 1)) - design.delay * (labels[:, None] - 0.5)
    means = np.sin(2 * np.pi * t) + design.height * labels[:, None] * np.sin(np.pi * t) ** 2
    covariance = 0.2**2 * np.exp(-np.abs(GRID - GRID[:, None]) / 0.3) + 0.1**2 * np.eye(len(GRID))
    values = means + rng.normal(size=t.shape) @ np.linalg.cholesky(covariance).T
    covariates = pd.DataFrame({"age": age, "site": np.where(south, "south", "north")})
    return Curves.from_arrays(values, GRID), covariates, labels.astype(int)


def replicate(design, seed):
    """The mean largest responsibility, and by method the estimates and their errors (2, 3)."""
    curves, covariates, labels = simulate(design, seed)
    with warnings.catch_warnings(action="ignore", category=SrcframeWarning):
        model = SRC(**SETTINGS | design.settings).fit(curves, covariates)
    reference = int(np.mean(model.labels_ == labels) < 0.5)  # whichever is the true cluster 0
    table = effects(model._fit, reference, n_bootstrap=design.n_bootstrap)
    estimates = table["coefficient"].to_numpy()
    raw = np.c_[np.ones(len(labels)), covariates["age"], covariates["site"] == "south"]
    naive = MNLogit(model.labels_ ^ reference, raw).fit(disp=False)
    weighted = MNLogit(model.responsibilities_, raw).fit(disp=False)
    return model.responsibilities_.max(axis=1).mean(), {
        "Logit on the labels": [naive.params[:, 0], naive.bse[:, 0]],
        "Memberships known": [estimates, weighted.bse[:, 0]],
        "Louis, curves known": [estimates, partial_errors(model._fit, templates=False)],
        "Louis, with templates": [estimates, partial_errors(model._fit, templates=True)],
        "srcframe": [estimates, table["standard_error"].to_numpy()],
    }


def partial_errors(fit, templates):
    """With the variances and the warps' distribution taken as known, and perhaps the templates."""
    state, data, encoding = fit.state, fit.sample.data, fit.transform.encoding
    found = fit.model.allocation.coefficients(state.parameters.allocation, data.cohort)
    doubtful = observed_information.possible_pairs(state.responsibilities)[1]
    blocks = template_blocks(Likelihood(fit.model, data), state, doubtful) if templates else []
    try:
        covariance = observed_information.covariance(
            found, design_of(fit), state.responsibilities, blocks
        )
    except np.linalg.LinAlgError:
        return np.full(len(TRUTH), np.nan)
    own = np.diag(1 / np.r_[1, encoding.scales])
    own[0, 1:] = -np.divide(encoding.centres, encoding.scales)
    return np.sqrt(np.diag(own @ covariance @ own.T))


def report(name, replications):
    """Print a design's table, and return our coverage. A missing interval does not cover."""
    runs = Parallel(-1)(delayed(replicate)(DESIGNS[name], seed) for seed in range(replications))
    print(f"\n{name}: mean largest responsibility {np.mean([run[0] for run in runs]):.3f}\n")
    print(f"Each column lists {', '.join(TRUTH.index)}.\n")
    print("| Errors | Coverage, % | Median error ÷ SD | Bias ÷ SD | Missing |\n" + "|---" * 5 + "|")
    for method in runs[0][1]:
        estimates, errors = np.array([run[1][method] for run in runs]).transpose(1, 0, 2)
        misses, sd = estimates - TRUTH.to_numpy(), estimates.std(axis=0, ddof=1)
        coverage = 100 * np.mean(np.abs(misses) <= 1.959964 * errors, axis=0)
        cells = [
            ", ".join(f"{value:.1f}" for value in coverage),
            ", ".join(f"{value:.2f}" for value in np.nanmedian(errors, axis=0) / sd),
            ", ".join(f"{value:.2f}" for value in misses.mean(axis=0) / sd),
            str(np.isnan(errors).any(axis=1).sum()),
        ]
        print(f"| {method} | {' | '.join(cells)} |", flush=True)
    return coverage


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    coverages = {name: report(name, count) for name in sys.argv[2:] or DESIGNS}
    sys.exit(not all(90 <= each <= 98 for each in coverages.get("main", [])))
