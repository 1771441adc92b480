"""The templates' exact derivatives in the user's units, with bands by the delta method."""

import numpy as np
from scipy.special import ndtri

from srcframe._arrays import Bools, Floats
from srcframe._inference.subject_bands import half_widths
from srcframe._selection.fit import Fit


def template_derivatives(fit: Fit, grid: Floats, order: int) -> tuple[Floats, Floats]:
    """The first or second derivative (G, T, D), with the coordinates in the engine's order.

    Also gives how it changes with the standardised spline and with each of that one's derivatives
    up to this order, (order + 1, G, T, D).
    """
    templates, units = fit.state.parameters.templates, fit.transform.standardiser
    spline, slope, bend = (
        fit.model.basis.evaluate(templates, grid, n).swapaxes(0, 1) for n in range(3)
    )
    first, second, third = _unit_derivatives(fit, spline) / units.span**order
    if order == 1:
        return first * slope, np.array([second * slope, first])
    factors = [third * slope**2 + second * bend, 2 * second * slope, first]
    return second * slope**2 + first * bend, np.array(factors)


def derivative_bands(
    fit: Fit, covariances: Floats, grid: Floats, order: int, level: float, supported: Bools
) -> Floats:
    """Each cluster's derivative and its band's edges, (3, K, T, D)."""
    basis, (values, factors) = fit.model.basis, template_derivatives(fit, grid, order)
    designs = np.array([basis.evaluate(np.eye(basis.size), grid, n) for n in range(order + 1)])
    variances = np.empty(values.shape)
    for g, a in np.ndindex(values.shape[::2]):
        rows = np.einsum("nt,ntq->tq", factors[:, g, :, a], designs)
        variances[g, :, a] = np.sum(rows @ covariances[g, a, :, a] * rows, axis=1)
    index = fit.model.template_of(np.arange(fit.state.n_clusters))
    values, reach = values[index], ndtri((1 + level) / 2) * np.sqrt(variances[index].clip(0))
    if fit.state.parameters.has_subject_level:
        own = half_widths(fit, grid, level, factors)[index]
        reach = np.where(supported & ~np.isnan(own), own, reach)
    return np.array([values, values - reach, values + reach])


def _unit_derivatives(fit: Fit, standardised: Floats) -> Floats:
    """The first three derivatives (3, ..., D) of the map to the user's units; 0 at a limit."""
    units, found = fit.transform.standardiser, np.zeros((3, *standardised.shape))
    found[0] = 1.0
    for name, link in units.links.items():
        a = units.coordinates.index(name)
        linked = standardised[..., a] * units.scales[a] + units.centres[a]
        found[..., a] = link.inverse_derivatives(linked)
    for n, own in enumerate(found, 1):
        own *= np.power(units.scales, n)
    far = np.outer([-np.inf, np.inf], np.ones(len(units.coordinates)))
    floor, ceiling = fit.transform.in_units(far, units.coordinates)
    values = fit.transform.in_units(standardised, units.coordinates)
    return np.where((values > floor) & (values < ceiling), found, 0.0)
