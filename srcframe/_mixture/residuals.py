"""What each curve's own cluster leaves unexplained."""

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Alignment, Parameters


def residuals_of(
    likelihood: Likelihood, parameters: Parameters, alignment: Alignment, labels: Ints
) -> tuple[Floats, Floats]:
    """The warped times (T,), and the values less the template with its scores there (T, D)."""
    model, data, own = likelihood.model, likelihood.data, (np.arange(len(labels)), labels)
    owners, loadings = owners_of(data.offsets), latent_prior(model, parameters).loadings
    times = model.warped(alignment.warps[own], data.times, data.offsets)
    scores, residuals = alignment.scores[own], data.values.copy()
    for k in np.unique(labels):
        rows, template = labels[owners] == k, model.template_of(k)
        residuals[rows] -= model.basis.evaluate(parameters.templates[template], times[rows])
        each = model.basis.evaluate(loadings[template], times[rows])
        residuals[rows] -= np.einsum("tl,tla->ta", scores[owners[rows]], each)
    return times, residuals
