"""Long curves averaged over bins of time, on which a search takes most of its steps.

A template has no detail between its knots, so a bin's mean says nearly all that its points do. The
mean of r points has 1/r of their noise variance. The parameters thus keep their meaning, and a fit
to the bins is a close start for the fit to all points.
"""

from dataclasses import replace

import numpy as np

from srcframe._arrays import offsets_of, owners_of
from srcframe._mixture.likelihood import Likelihood
from srcframe._prepare.data import Data

_BINS_PER_SPAN = 2.0
# Without a floor, the bins must also be fine enough to tell the noise from the amplitude.
_BINS_PER_SPAN_WITHOUT_FLOOR = 4.0
_FEWEST_BINS = 40
# The last iterations on all points cost more than a smaller reduction saves.
_LEAST_REDUCTION = 1.5


def binned(likelihood: Likelihood) -> Likelihood:
    """The likelihood of the binned curves, or this very one where bins would not pay."""
    model, data = likelihood.model, likelihood.data
    # A mean of values at a limit and within it is neither.
    if not model.is_extended or data.limits is not None or data.repeats is not None:
        return likelihood
    each = _BINS_PER_SPAN if model.noise_floor.any() else _BINS_PER_SPAN_WITHOUT_FLOOR
    means = bin_means(data, max(round(each / model.basis.spacing), _FEWEST_BINS))
    pays = len(data.times) >= _LEAST_REDUCTION * len(means.times)
    return replace(likelihood, data=means) if pays else likelihood


def bin_means(data: Data, count: int) -> Data:
    """Average each curve's times and values in `count` even bins. An empty bin is left out."""
    owners, bins = owners_of(data.offsets), np.minimum((data.times * count).astype(int), count - 1)
    firsts = np.flatnonzero(np.diff(owners, prepend=-1) | np.diff(bins, prepend=0))
    repeats = np.add.reduceat(~np.isnan(data.values), firsts, dtype=float)
    totals = np.add.reduceat(np.nan_to_num(data.values), firsts)
    return replace(
        data,
        times=np.add.reduceat(data.times, firsts) / np.diff(firsts, append=len(bins)),
        values=totals / np.where(repeats, repeats, np.nan),
        offsets=offsets_of(np.bincount(owners[firsts], minlength=len(data))),
        repeats=repeats,
    )
