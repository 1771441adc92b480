"""Draws overview.png, the README's picture: python docs/images/overview.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from srcframe import SRC, Curves, plots
from srcframe._report.figures import png

# Each group's peaks, as (time, height, width).
GROUPS = [
    [(0.35, 1.0, 0.06), (0.65, 0.55, 0.06)],
    [(0.5, 1.0, 0.09)],
    [(0.3, 0.5, 0.05), (0.5, 0.5, 0.05), (0.7, 0.95, 0.05)],
]

rng, times, values = np.random.default_rng(0), np.linspace(0, 1, 80), []
for peaks, size in zip(GROUPS, (22, 20, 18), strict=True):
    for _ in range(size):
        early, quick = rng.uniform(-0.12, 0.12), rng.uniform(-0.03, 0.03)
        clock = times + early * np.sin(np.pi * times) + quick * np.sin(2 * np.pi * times)
        shape = sum(top * np.exp(-0.5 * ((clock - at) / width) ** 2) for at, top, width in peaks)
        values.append(rng.normal(1, 0.06) * shape + rng.normal(0, 0.008, len(times)))

model = SRC(n_clusters=3).fit(Curves.from_arrays(values, times))

figure = Figure(figsize=(9, 3.6), layout="constrained")
figure.get_layout_engine().set(w_pad=0.12, h_pad=0.06)
panels = figure.subplot_mosaic([["raw", k] for k in range(3)])
raw = panels.pop("raw")
raw.plot(times, np.transpose(values), color="0.3", linewidth=0.7, alpha=0.55)
raw.set_title(f"In: {len(values)} simulated curves, out of step", loc="left", weight="bold")
raw.set_xlabel("time")
# The clusters' observed curves go to axes that are not shown.
plots.curves(model, ax=[[Figure().subplots(), panel] for panel in panels.values()])
for k, panel in panels.items():
    panel.set(xlabel="", xticks=[])
    panel.set_title("", loc="left")
    name = f"Cluster {k}\nn = {np.sum(model.labels_ == k)}"
    panel.text(0.01, 0.9, name, transform=panel.transAxes, va="top")
panels[0].set_title("Out: clusters, aligned to their templates", loc="left", weight="bold")
panels[2].set_xlabel("aligned time")
for panel in figure.axes:
    panel.set(xticks=[], yticks=[])
    panel.spines[["top", "right", "left"]].set_visible(False)
Path(__file__).with_suffix(".png").write_bytes(png(figure))
