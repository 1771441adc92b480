"""The labelled sets of a folder: the UCR archive's files, or pairs of CSV files."""

import numpy as np
import pandas as pd

from srcframe import Curves

# Sets of one origin or kind. They are set aside together, or not at all.
FAMILIES = ("Wiimote", "Phalanx", "GunPoint", "Face", "BME|UMD", "(?i)ecg", "Coffee|Meat|Wine")
FAMILIES += ("Leaf", "bottles|molars", "Power")


def find_sets(folder):
    """Each set's files by its name. A UCR set is one TSV file, or a TRAIN and a TEST file."""
    found = {}
    for path in sorted(folder.glob("*.tsv")) or sorted(folder.glob("*/*.tsv")):
        found.setdefault(path.stem.removesuffix("_TRAIN").removesuffix("_TEST"), []).append(path)
    for path in sorted(folder.glob("*_curves.csv")):
        found[path.stem.removesuffix("_curves")] = [path]
    return found


def read_set(paths):
    """The curves, their labels, and the `time_scale` that the set's description asks for."""
    if paths[0].suffix == ".tsv":
        table = np.vstack([np.loadtxt(path, delimiter="\t") for path in reversed(paths)])
        curves, labels = Curves.from_arrays(table[:, 1:]), table[:, 0]
    else:
        curves = Curves.from_frame(pd.read_csv(paths[0]))
        subjects = paths[0].with_name(paths[0].name.replace("_curves", "_subjects"))
        labels = pd.read_csv(subjects, index_col="subject").label.loc[list(curves.ids)].to_numpy()
    # Recordings that differ in length at one sampling rate are whole movements; visits are not.
    steps = np.diff(curves.times)
    is_sampled = np.mean(np.isclose(steps, np.median(steps))) > 0.5
    ends = curves.times[curves.offsets[1:] - 1]
    return (
        curves,
        labels,
        "subject" if is_sampled and np.mean(ends < ends.max()) > 0.5 else "common",
    )


def set_aside(names):
    """A random third of the sets, whole families at a time."""
    groups = {}
    for name in sorted(names):
        family = next((each for each in FAMILIES if pd.Series([name]).str.contains(each)[0]), name)
        groups.setdefault(family, []).append(name)
    aside = []
    for family in np.random.default_rng(0).permutation(sorted(groups)):
        if len(aside) + len(groups[family]) <= len(names) // 3:
            aside += groups[family]
    return sorted(aside)
