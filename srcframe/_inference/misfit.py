"""The misfits of fitted or new subjects, beside those of the fitted ones."""

from weakref import WeakKeyDictionary

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._em.misfit import Distances
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._selection.fit import Fit

_FITTED: WeakKeyDictionary[Fit, Distances] = WeakKeyDictionary()


def misfits(fit: Fit, likelihood: Likelihood, state: State) -> tuple[Floats, Bools]:
    """Each subject's misfit, NaN if it has no values; and whether it is an outlier."""
    if fit not in _FITTED:
        _FITTED[fit] = Distances.of(fit.likelihood, fit.state)
    if state is fit.state:
        return _FITTED[fit].misfits(_FITTED[fit])
    # A template and its modes fit their own few members better than they fit others.
    distances, learnt = Distances.of(likelihood, state), 1 + state.parameters.modes.shape[1]
    sizes = np.maximum(fit.memberships.sum(axis=0), 3 * learnt)[distances.labels]
    return distances.misfits(_FITTED[fit], (sizes + learnt) / (sizes - learnt))
