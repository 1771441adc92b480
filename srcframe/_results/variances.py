"""The table of the variance parameters, in the user's units."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from srcframe._arrays import Floats
from srcframe._em.components import RESIDUAL_COVARIANCE, gain_and_offset, outliers
from srcframe._em.components.warp_prior import LEAST_VARIANCE
from srcframe._prepare.data import COARSE_POINTS
from srcframe._selection.fit import Fit

# The parameter, its coordinate, its cluster, its value, and the bound that it is at: -1, 0 or 1.
_Row = tuple[str, str | None, int | None, float, int]


def variance_table(fit: Fit, columns: list[int]) -> pd.DataFrame:
    """A row for each parameter. `columns` says where the engine keeps each coordinate."""
    rows = [*_residual_rows(fit, columns), *_warp_rows(fit), *_variation_rows(fit, columns)]
    rows += _subject_rows(fit, columns)
    table = pd.DataFrame(rows, columns=["parameter", "coordinate", "cluster", "value", "at_bound"])
    table["at_bound"] = table["at_bound"].map({-1: "lower", 1: "upper"}).astype(object)
    return table.astype({"cluster": "Int64"})


def _residual_rows(fit: Fit, columns: list[int]) -> Iterator[_Row]:
    kernel, parameters, units = fit.model.kernel, fit.state.parameters, fit.transform.standardiser
    bounds = RESIDUAL_COVARIANCE.at_bounds(fit.model, parameters)
    for name, a in zip(fit.sample.curves.coordinates, columns, strict=True):
        noise, amplitude, kernel_parameters = parameters.covariances[a]
        found = [("noise_sd", noise**0.5 * units.scales[a])]
        if kernel.has_amplitude:
            found.append(("amplitude_sd", amplitude**0.5 * units.scales[a]))
        for parameter, value in zip(kernel.parameters(), kernel_parameters, strict=True):
            found.append((parameter.name, value * (units.span if parameter.is_duration else 1.0)))
        for (label, value), bound in zip(found, bounds[a], strict=True):
            yield label, name, None, value, bound


def _warp_rows(fit: Fit) -> Iterator[_Row]:
    span, m = fit.transform.standardiser.span, fit.model.n_warp_parameters
    for k, covariance in enumerate(fit.state.parameters.total_warp_covariances[:, :m, :m]):
        sd = np.sqrt(covariance.diagonal())
        for i, each in enumerate(sd):
            yield f"warp_sd_{i}", None, k, each * span, -int(each**2 < 2 * LEAST_VARIANCE)
        for i, j in combinations(range(len(sd)), 2):
            yield f"warp_correlation_{i}_{j}", None, k, covariance[i, j] / sd[i] / sd[j], 0


def _size_rows(fit: Fit, columns: list[int], covariance: Floats, prefix: str) -> Iterator[_Row]:
    units = fit.transform.standardiser
    bounds = -(covariance.diagonal() < 2 * gain_and_offset.LEAST_VARIANCE).astype(int)
    if first := int(fit.model.variation.gain is True):
        sd = covariance[0, 0] ** 0.5
        bound = 1 if sd > gain_and_offset.MOST_GAIN_SD - 1e-6 else bounds[0]
        yield f"{prefix}gain_sd", None, None, sd, bound
    if fit.model.variation.offset is True:
        for name, a in zip(fit.sample.curves.coordinates, columns, strict=True):
            # The engine's gain acts about the centre, and that of `scores` about the user's zero.
            mix = np.eye(len(covariance))[first + a]
            mix[:first] = -units.centres[a] / units.scales[a]
            sd = (mix @ covariance @ mix) ** 0.5 * units.scales[a]
            yield f"{prefix}offset_sd", name, None, sd, bounds[first + a]


def _variation_rows(fit: Fit, columns: list[int]) -> Iterator[_Row]:
    parameters = fit.state.parameters
    yield from _size_rows(fit, columns, parameters.total_size_covariance, "")
    for k in range(parameters.log_spreads.size):
        yield "spread", None, k, parameters.spreads[k] ** 0.5, 0
    least, most = outliers.BOUNDS
    for fraction in parameters.outlier_fraction:
        bound = int(fraction >= most) - int(fraction <= least)
        yield "outlier_fraction", None, None, fraction, bound


def _subject_rows(fit: Fit, columns: list[int]) -> Iterator[_Row]:
    model, parameters, units = fit.model, fit.state.parameters, fit.transform.standardiser
    if not parameters.has_subject_level:
        return
    variances = parameters.subject_warp_covariance[0].diagonal()[: model.n_warp_parameters]
    for i, each in enumerate(variances):
        bound = -int(each < 2 * LEAST_VARIANCE)
        yield f"subject_warp_sd_{i}", None, None, each**0.5 * units.span, bound
    yield from _size_rows(fit, columns, parameters.subject_size_covariance[0], "subject_")
    if parameters.subject_shapes.size:
        shapes = model.basis.evaluate(parameters.subject_shapes, model.domain.grid(COARSE_POINTS))
        sds = np.sqrt(parameters.subject_shape_variances @ np.mean(shapes**2, axis=(0, 1)))
        for name, a in zip(fit.sample.curves.coordinates, columns, strict=True):
            yield "subject_shape_sd", name, None, sds[a] * units.scales[a], 0
