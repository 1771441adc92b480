"""Builds the model that concrete settings describe."""

from typing import Any

import numpy as np

from srcframe._em.components import COMPONENTS
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model, basis_for, domain_for
from srcframe._prepare.data import Data
from srcframe._settings.settings import Settings


def build_model(settings: Settings, data: Data) -> Model:
    """The model for these data, from settings in which the pilots' choices are made."""
    knots, floor, spread = settings.template.knots, settings.noise_floor, data.spread
    assert not isinstance(knots, str)
    assert not isinstance(floor, str)
    if settings.share_variances:
        spread = np.full(len(spread), np.sqrt(np.mean(spread**2)))
    domain = domain_for(settings, data.domain)
    basis, typical_points = basis_for(settings.warp, knots, domain), data.typical_points
    return Model.from_settings(
        settings, COMPONENTS, domain, basis, floor * spread, max(typical_points, 1.0)
    )


def with_variation(settings: Settings, **changes: Any) -> Settings:
    return settings.model_copy(update={"variation": settings.variation.model_copy(update=changes)})


def with_knots(settings: Settings, knots: int) -> Settings:
    template = settings.template.model_copy(update={"knots": knots})
    return settings.model_copy(update={"template": template})


def likelihood_of(settings: Settings, data: Data) -> Likelihood:
    return Likelihood(build_model(settings, data), data, settings.tol)
