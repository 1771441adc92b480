"""What each curve's own cluster leaves unexplained."""

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Alignment, Parameters


def residuals_of(
    likelihood: Likelihood, parameters: Parameters, alignment: Alignment, labels: Ints
) -> tuple[Floats, Floats]:
    """The warped times (T,), and the values less the template with its scores there (T, D)."""
    model, data, own = likelihood.model, likelihood.data, (np.arange(len(labels)), labels)
    times = model.warped(alignment.warps[own], data.times, data.offsets)
    prior, scores = latent_prior(model, parameters), alignment.scores[own]
    return times, data.values - prior.curves(
        model.template_of(labels), scores, times, data.offsets
    ).T
