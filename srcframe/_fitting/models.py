"""Builds the model that concrete settings describe."""

from typing import Any

import numpy as np

from srcframe._em.components import COMPONENTS
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model, basis_for, domain_for
from srcframe._mixture.parameters import State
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


def with_extensions_of(settings: Settings, states: list[State]) -> Settings:
    """Fill in the modes and the spread of these fits, as lists where they differ between them."""
    modes = [state.parameters.modes.shape[1] for state in states]
    spread = [state.parameters.log_spreads.size > 0 for state in states]
    if states[0].n_clusters == 1:  # it has no spreads, whatever is asked
        spread[0] = spread[1] if len(spread) > 1 else settings.variation.spread is True
    found: dict[str, list[Any]] = {"modes": modes, "spread": spread}
    return with_variation(
        settings, **{key: each if len(set(each)) > 1 else each[0] for key, each in found.items()}
    )
