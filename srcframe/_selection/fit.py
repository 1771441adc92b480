"""A finished fit, which nothing changes."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from srcframe._arrays import Floats
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import State
from srcframe._prepare.transform import InputTransform, Sample
from srcframe._selection.separation import Separation
from srcframe._selection.stability import Stability
from srcframe._settings.settings import Settings
from srcframe._views.landmarks import Landmarks

Row = dict[str, Any]

Route = Literal["likelihood", "views", "search", "labels"]
"""What gives the memberships: the final model, the views, the search's model, or a classifier."""


class Mixture(NamedTuple):
    model: Model
    state: State


@dataclass(frozen=True, eq=False)
class Fit:
    settings: Settings
    """The settings with every automatic choice made."""
    chosen: dict[str, Any]
    """Those choices, by the path of the setting."""
    transform: InputTransform
    sample: Sample
    model: Model
    state: State
    information: Floats
    other_memberships: dict[int, Floats]
    """`memberships` for each other number of clusters that was tried."""
    route: Route
    evidence: str
    """The route and its reason, in words."""
    landmarks: Landmarks | None
    """What the views need to place new subjects, if they decided."""
    view_memberships: Floats | None
    """Their probabilities (S, K), where `state` gives each subject wholly to one cluster."""
    selection: list[Row]
    starts: list[Row]
    mixture: Mixture | None = None
    """The search's own fit, where it gives the probabilities or helps a classifier."""
    separation: Separation | None = None
    """None in a classifier, and in a fit of an earlier format."""
    stability: Stability | None = None
    classes: tuple[Hashable, ...] = ()
    """The labels of the first clusters, in which `sample.data` holds some subjects."""
    cross_validated: Floats | None = None
    """In a classifier, each subject's probabilities (S, K) had it been left out."""
    warnings: tuple[str, ...] = ()
    is_of_earlier_format: bool = False
    """Whether it was first stored in format 1 or 2."""
    source: dict[str, Any] | None = None
    """How a run read its data files, as JSON, so that `predict` can read others alike."""

    @property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.model, self.sample.data)

    @property
    def memberships(self) -> Floats:
        """The probabilities with a row for each subject, in the order of the cohort."""
        if self.view_memberships is not None:
            return self.view_memberships
        return self.state.responsibilities[self.sample.data.first_curves]

    @property
    def deciding(self) -> "Fit":
        """This fit, with the model and the state from which the probabilities come."""
        return self if self.mixture is None else replace(self, **self.mixture._asdict())

    @cached_property
    def best(self) -> Row:
        """The selected row of `selection`."""
        return next(row for row in self.selection if row["selected"])
