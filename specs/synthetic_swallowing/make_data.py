"""Writes curves.csv and subjects.csv beside this file: `python make_data.py`.

The data are SYNTHETIC. They imitate the design of the paper's study of the hyoid bone, whose data
are not available; no number here was measured on anyone, and none supports a clinical claim.
"""

from pathlib import Path

import numpy as np
import pandas as pd

# For each group: how far the bone moves forward, in mm; when it is furthest forward, as a share of
# the swallow; and the mean of the covariate.
GROUPS = {"typical": (12.0, 0.58, 1.0), "impaired": (10.0, 0.63, 2.0)}
GROUP_SIZE = 15
FRAMES_PER_SECOND = 30


def bump(t, peak, width):
    return np.exp(-(((t - peak) / width) ** 2))


def swallow(reach, peak, rng):
    """Times, and one loop: up, forward and back, as a camera in some position would see it."""
    n = rng.integers(30, 46)
    t = np.linspace(0, 1, n)
    waves = np.arange(1, 4)
    own_time = t + np.sin(np.pi * np.outer(t, waves)) @ rng.normal(0, 0.03 / waves**2)
    path = np.column_stack([reach * bump(own_time, peak, 0.18), 14 * bump(own_time, 0.45, 0.22)])
    u = np.abs(t[:, None] - t) / 0.15
    path += 0.6 * np.linalg.cholesky((1 + u) * np.exp(-u)) @ rng.standard_normal((n, 2))
    path += rng.normal(0, 0.15, (n, 2))
    angle = rng.normal(0, 0.3)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return np.arange(n) / FRAMES_PER_SECOND, rng.lognormal(0, 0.15) * path @ turn + rng.normal(
        100, 20, 2
    )


def tables():
    rng = np.random.default_rng(0)
    curves, subjects = [], []
    for group, (reach, peak, residue) in GROUPS.items():
        for _ in range(GROUP_SIZE):
            subject = f"synthetic{len(subjects) + 1:02}"
            times, points = swallow(reach, peak, rng)
            x, y = points.round(2).T
            curves.append(
                pd.DataFrame({"subject": subject, "time": times.round(3), "x": x, "y": y})
            )
            subjects.append((subject, round(rng.gamma(6, residue / 6), 2), group))
    return {
        "curves.csv": pd.concat(curves, ignore_index=True),
        "subjects.csv": pd.DataFrame(subjects, columns=["subject", "residue", "group"]),
    }


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(Path(__file__).with_name(name), index=False, lineterminator="\n")
