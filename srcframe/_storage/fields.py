"""The present format of a saved model, field by field. `migration.py` brings older ones to it.

docs/saving.md gives the meaning of each field. A field that is added needs a default that
does what releases without it did; one that they cannot ignore needs a new format version.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, JsonValue, NonNegativeInt

from srcframe._selection.fit import Route
from srcframe._selection.separation import N_BINS
from srcframe._storage.archive import Arrays, DamageError

_Finite = Annotated[float, Field(allow_inf_nan=False)]
_Positive = Annotated[_Finite, Field(gt=0)]


class _Record(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)


class Provider(_Record):
    name: str
    package: str


class Providers(_Record):
    warp: Provider
    kernel: Provider
    noise: Provider
    allocation: Provider
    criterion: Provider
    preprocess: list[Provider]
    views: list[Provider]
    search_warp: Provider | None = None


class Cycles(_Record):
    method: Literal["shape", "threshold", "events"]
    coordinates: list[str] = Field(min_length=1)
    keep_irregular: bool
    threshold: _Finite | None
    period: _Positive
    reference: list[list[_Finite]]
    onset: Literal[-1, 0, 1]


class Form(_Record):
    coordinates: list[str]
    time_kind: Literal["number", "date", "clock", "duration"]
    time_zone: str | None
    time_label: str = "time"
    grid_size: int | None = None
    cycles: Cycles | None = None
    units: dict[str, str] = {}


class Link(_Record):
    floor: _Finite | None
    ceiling: _Finite | None
    step: _Positive
    pivot: _Finite
    is_discrete: bool


class Scaling(_Record):
    time_origin: _Finite
    time_span: _Positive
    coordinates: list[str]
    centres: list[_Finite]
    scales: list[_Positive]
    links: dict[str, Link] = {}


class Covariates(_Record):
    names: list[str]
    levels: list[list[str] | None]
    typical: list[_Finite | str]
    centres: list[_Finite]
    scales: list[_Positive]


class Candidate(_Record):
    n_clusters: int
    log_likelihood: float | None
    n_parameters: float | None
    criterion: str
    score: float | None
    converged: bool
    selected: bool


class Start(_Record):
    n_clusters: int
    start: int
    trace: list[float]
    repairs: list[int]


class Views(_Record):
    used: list[Annotated[int, Field(ge=0)]]
    size: int = Field(ge=4)
    least_span: _Finite
    is_classifier: bool
    reference_penalty: _Positive | None = None


_Counts = Annotated[list[NonNegativeInt], Field(min_length=N_BINS, max_length=N_BINS)]


class Pair(_Record):
    cluster: NonNegativeInt
    other: NonNegativeInt
    sizes: list[NonNegativeInt] = Field(min_length=2, max_length=2)
    z: _Finite
    adjusted_p_value: float = Field(ge=0, le=1)
    valley_density: _Finite
    counts: list[_Counts] = Field(min_length=3, max_length=3)
    criterion_gain: _Finite | None


class Mixture(_Record):
    """The search's model, where it gives the probabilities. The fields are those of `Header`."""

    knots: int = Field(ge=0)
    padding: int = Field(ge=0)
    standardised_log_likelihood: float
    standardised_objective: float


class Header(_Record):
    release: str
    settings: dict[str, JsonValue]
    providers: Providers
    ids: list[Any]
    trials: list[Any] | None
    period: _Positive | None
    given: Form
    fitted: Form
    scaling: Scaling
    covariates: Covariates
    curve_covariates: Covariates
    has_neighbours: bool
    has_stability: bool
    knots: int = Field(ge=0)
    padding: int = Field(ge=0)
    typical_points: _Positive
    reach: _Positive | None = None
    standardised_log_likelihood: float
    standardised_objective: float
    chosen: dict[str, JsonValue]
    classes: list[Any]
    has_weights: bool
    route: Route
    evidence: str
    is_of_earlier_format: bool
    views: Views | None
    mixture: Mixture | None
    separation: list[Pair] | None = None
    other_counts: list[Annotated[int, Field(ge=1)]]
    selection: list[Candidate]
    starts: list[Start]
    warnings: list[str]
    source: dict[str, JsonValue] | None


# Each array's axes: S subjects, N curves, T points, D coordinates, p terms of the allocation's
# covariates and e of the curves', L pairs of neighbours, K clusters, G templates, q B-splines,
# m warp parameters, Z scores, W wild values, A landmarks, and J clusters of all the other numbers
# tried. The parameters' arrays are listed by the components that own them.
STATE_AXES = {
    "noise_floors": "D",
    "warps": "N K m",
    "scores": "N K Z",
    "log_densities": "N K",
    "probabilities": "N K",
}
AXES = {
    "times": "T",
    "values": "T D",
    "offsets": "N+1",
    "clock_starts": "N",
    "clock_spans": "N",
    "owners": "N",
    "covariates": "S p",
    "curve_covariates": "N e",
    "neighbours": "L 2",
    "places": "N",
    "template_precisions": "G Dq Dq",
    "memberships": "S K",
    "other_memberships": "S J",
    "labels": "N",
    "subject_weights": "S",
    "landmarks": "A",
    "landmark_support": "A K",
    "view_shares": "K",
    "wild_places": "W 2",
    "wild_values": "W 2",
    "cluster_stabilities": "K",
    "subject_stabilities": "N",
} | STATE_AXES
_WHOLE = ("offsets", "owners", "neighbours", "places", "wild_places", "landmarks", "labels")
# A classifier has these too, for V views.
CLASSIFIER_AXES = {
    "class_coefficients": "V A K",
    "class_bandwidths": "V",
    "class_intercepts": "K",
    "class_likelihood": "2",
    "cross_validated": "S K",
}
# Where the views see one aspect of the curves, these are matched to a curve of F points.
ASPECT_AXES = {"reference_curve": "F D"}
# What the views take out of the curves under `adjust_for`.
ADJUSTMENT_AXES = {"adjusted_leads": "e F", "adjusted_gains": "e", "adjusted_offsets": "e D"}
_WITH_GAPS = ("values", "clock_starts", "cluster_stabilities", "subject_stabilities")


def checked(arrays: Arrays, sizes: dict[str, int], wanted: Mapping[str, str | None]) -> Arrays:
    """The arrays whose axes `wanted` gives, in native types. Axes of None allow any shape.

    An axis that is not in `sizes` takes its length from the first array that has it.
    """
    found, sizes = {}, sizes | {"2": 2}
    for name, spelt in wanted.items():
        if name not in arrays:
            raise DamageError(f"it lacks the array {name!r}")
        array, kind = arrays[name], np.dtype(np.int64 if name in _WHOLE else np.float64)
        if array.dtype.kind != kind.kind:
            raise DamageError(f"the array {name!r} is of type {array.dtype}, not {kind}")
        if spelt is not None:
            axes = spelt.split()
            sizes = dict(zip(axes, array.shape, strict=False)) | sizes
            if array.shape != (shape := tuple(sizes.get(axis, axis) for axis in axes)):
                raise DamageError(f"the array {name!r} has the shape {array.shape}, not {shape}")
        if np.any(np.isinf(array) if name in _WITH_GAPS else ~np.isfinite(array)):
            raise DamageError(f"the array {name!r} holds a number that is not finite")
        found[name] = np.asarray(array, kind, order="C")
    return found
