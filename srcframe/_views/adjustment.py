"""Takes the covariates' effects out of the curves before the views compare them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, owners_of
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters
from srcframe._prepare.data import FINE_POINTS, Data

_GRID = np.linspace(0, 1, FINE_POINTS)
# Covariates far beyond the fitted ones could otherwise turn a curve over.
_LEAST_GAIN = 0.1


class Adjustment(NamedTuple):
    """What each of e terms adds to a curve's warp, gain and offsets."""

    leads: Floats  # (e, n), on the fine grid
    gains: Floats  # (e,)
    offsets: Floats  # (e, D)

    @classmethod
    def of_fit(cls, model: Model, parameters: Parameters) -> "Adjustment":
        moves = model.linearise(np.zeros((1, model.m)), _GRID, np.array([0, len(_GRID)]))[1]
        gains, offsets = np.hsplit(parameters.size_effects, [int(model.variation.gain is True)])
        if not offsets.size:
            offsets = np.zeros((len(gains), parameters.templates.shape[1]))
        return cls(parameters.warp_effects @ moves.T, gains.sum(axis=1), offsets)

    def of(self, data: Data) -> Data:
        """The curves as they would be at the average covariates."""
        owners = owners_of(data.offsets)
        terms, leads = data.terms[owners], [np.interp(data.times, _GRID, row) for row in self.leads]
        times = data.times + np.sum(terms * np.transpose(leads), axis=1)
        gains = np.maximum(1 + terms @ self.gains, _LEAST_GAIN)[:, None]
        values = (data.values - terms @ self.offsets) / gains
        return replace(data, times=times[np.lexsort((times, owners))], values=values)
