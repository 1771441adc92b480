"""Makes the choices that the settings leave at `auto`, from the curves alone.

They rest on one-cluster pilot fits, so that every number of clusters gets the same model.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from srcframe._em.components import COMPONENTS
from srcframe._em.e_step import squared_mahalanobis
from srcframe._em.initialisation import one_cluster
from srcframe._em.loop import EMRun, run_em
from srcframe._em.m_step import information_and_count
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model, basis_for
from srcframe._mixture.parameters import State
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import Data
from srcframe._settings.settings import Settings
from srcframe.seams._candidates import candidates_from
from srcframe.seams._guard import call

_PILOT_SUBJECTS = (50, 200)
_PILOT_POINTS = 10_000
# Among more subjects the nearest would come ever nearer, and the floor would sink.
_FLOOR_SUBJECTS = 200
_PILOT_ITERATIONS = 6
_POINTS_PER_KNOT = 2.5
_KNOTS = (4, 40)
_VALUES_PER_WARP_PARAMETER = 2
# Subjects' misfits may vary this many times more than the model says, and it still counts as true.
_MOST_DISPERSION = 3.0
_FLOOR_OVER_NEAREST = 2.5


def build_model(settings: Settings, data: Data) -> Model:
    """The model for these data, from settings in which nothing is left at `auto`."""
    knots, floor, spread = settings.template.knots, settings.noise_floor, data.spread
    assert not isinstance(knots, str)
    assert not isinstance(floor, str)
    if settings.share_variances:
        spread = np.full(len(spread), np.sqrt(np.mean(spread**2)))
    basis, typical_points = basis_for(settings.warp, knots, data.domain), data.counts.mean()
    return Model.from_settings(
        settings, COMPONENTS, data.domain, basis, floor * spread, max(float(typical_points), 1.0)
    )


def resolve_auto(settings: Settings, data: Data) -> tuple[Settings, dict[str, Any]]:
    """The settings with every choice made, and those choices by their paths."""
    options = _options(settings, data)
    resolved = settings.model_copy(update={key: values[0] for key, values in options.items()})
    open_floor = settings.noise_floor == "auto"
    if open_floor or any(len(values) > 1 for values in options.values()):
        affordable = int(
            np.clip(_PILOT_POINTS * len(data.seen) / len(data.times), *_PILOT_SUBJECTS)
        )
        few = data.take(data.some(affordable, settings.random_state))
        floor = 0.0 if open_floor else settings.noise_floor
        pilot = _Pilot.fit(resolved.model_copy(update={"noise_floor": 0.0}), few)
        if pilot.dispersion() < _MOST_DISPERSION:
            resolved = _most_likely(pilot, options)
        elif open_floor:
            floor = _floor(data.take(data.some(_FLOOR_SUBJECTS, settings.random_state)))
        resolved = resolved.model_copy(update={"noise_floor": floor})
    return resolved, _differences(settings.model_dump(), resolved.model_dump())


def _options(settings: Settings, data: Data) -> dict[str, list[Any]]:
    """For each part of the model its candidates, of which the first is the safest."""
    templates = [settings.template]
    if settings.template.knots == "auto":
        seen = data.counts[data.counts > 0]
        most = int(np.clip(np.median(seen) / _POINTS_PER_KNOT, *_KNOTS))
        # No further than a quarter: the clusters may have detail that their mean lacks.
        counts = dict.fromkeys(max(most // part, min(most, 8)) for part in (1, 2, 4))
        templates = [settings.template.model_copy(update={"knots": knots}) for knots in counts]
    # A warp with a parameter for every few values could stand in for any shape.
    most_parameters = np.median(data.counts.sum(axis=1)[data.seen]) / _VALUES_PER_WARP_PARAMETER
    first, *others = candidates_from(settings.warp)
    warps = [first, *(warp for warp in others if call(warp, "n_parameters") <= most_parameters)]
    v = settings.variation
    variation = v.model_copy(
        update={
            "gain": v.gain is not False,
            "offset": data.values.shape[1] <= 3 if v.offset == "auto" else v.offset,
        }
    )
    return {
        "variation": [variation],
        "template": templates,
        "kernel": candidates_from(settings.kernel),
        "warp": warps,
    }


@dataclass(frozen=True, eq=False)
class _Pilot:
    settings: Settings
    likelihood: Likelihood
    state: State

    @classmethod
    def fit(cls, settings: Settings, data: Data) -> "_Pilot":
        likelihood = Likelihood(build_model(settings, data), data, 1e-2)
        run = run_em(likelihood, EMRun("pilot", one_cluster(likelihood)), _PILOT_ITERATIONS)
        return cls(settings, likelihood, run.state)

    def dispersion(self) -> float:
        """The variance of the subjects' squared misfits, over that of χ² variables."""
        misfits = squared_mahalanobis(self.likelihood, self.state)
        counts = self.likelihood.data.counts.sum(axis=1)
        expected = counts * max(misfits.sum(), 1e-300) / counts.sum()
        return float(np.mean((misfits / expected - 1) ** 2 * counts / 2))

    def bic(self) -> float:
        _, n_parameters = information_and_count(self.likelihood, self.state)
        return n_parameters * np.log(len(self.likelihood.data)) - 2 * self.state.log_likelihood


def _most_likely(pilot: _Pilot, options: dict[str, list[Any]]) -> Settings:
    """The candidate with the best BIC, for one part of the model after another."""
    best, score = pilot.settings, pilot.bic()
    data = pilot.likelihood.data

    def bic(trial: Settings) -> float:
        return _Pilot.fit(trial, data).bic()

    for key, values in options.items():
        trials = [best.model_copy(update={key: value}) for value in values[1:]]
        for trial, reached in zip(trials, in_threads(bic, trials, data.threads), strict=True):
            if reached < score:
                best, score = trial, reached
    return best


def _floor(data: Data) -> float:
    """A noise floor from the distances between nearest neighbours, which show no cluster."""
    rows = data.coarse_curves / np.maximum(data.spread, 1e-6)[:, None]
    rows = (rows - rows.mean(axis=0)).reshape(len(data), -1)
    norms = np.sum(rows**2, axis=1)
    squares = (norms[:, None] + norms - 2 * rows @ rows.T) / max(2 * norms.mean(), 1e-300)
    nearest = np.where(squares > 1e-9, squares, np.inf).min(axis=1)
    return round(float(min(_FLOOR_OVER_NEAREST * np.sqrt(np.median(nearest)), 1.0)), 2)


def _differences(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            found |= _differences(old[key], value, f"{prefix}{key}.")
        elif value != old.get(key):
            found[prefix + key] = value
    return found
