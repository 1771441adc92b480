"""Ages at peak growth velocity, beside fits to each child: python -m benchmarks.peak_velocity.

Run it from tests. The reference is model 1 of Preece and Baines (1978), fitted to each boy of the
Berkeley study from the age of 8. A slope below 1 means that registration shrinks the differences.
"""

import numpy as np
from scipy.optimize import curve_fit
from scipy.signal import find_peaks

from srcframe import SRC, Curves
from support import public_set

AGES = np.linspace(8, 18, 1001)


def preece_baines(ages, adult, at_spurt, slow, fast, spurt):
    return adult - 2 * (adult - at_spurt) / np.exp(np.outer([slow, fast], ages - spurt)).sum(axis=0)


def peak_age(heights):
    """The age of the highest local maximum of the velocity, for heights at `AGES`."""
    peaks, found = find_peaks(np.gradient(heights), height=0)
    return AGES[peaks[found["peak_heights"].argmax()]]


def own_age(child):
    last = child["height"].max()
    fitted, _ = curve_fit(
        preece_baines, child["time"], child["height"], [last, last - 12, 0.1, 1, 14]
    )
    return peak_age(preece_baines(AGES, *fitted))


if __name__ == "__main__":
    curves, subjects = public_set("growth")
    table = curves.to_frame()
    boys = table[table["subject"].isin(subjects.index[subjects["label"] == "boy"])].query(
        "time >= 8"
    )
    results = SRC(1).fit(Curves.from_frame(boys)).results_
    found = results.timing(at=peak_age(results.templates(AGES)["value"])).set_index("subject")
    own = [own_age(boys[boys["subject"] == subject]) for subject in found.index]
    slope, correlation = np.polyfit(own, found["reached"], 1)[0], np.corrcoef(own, found["reached"])
    print(f"Slope {slope:.3f}, correlation {correlation[0, 1]:.3f}, for {len(own)} boys.")
