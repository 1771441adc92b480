"""The scenarios of the paper's simulation study, and what may be changed in them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

ScenarioName = Literal[1, 2, 3, 4, "recovery", "extreme"]
GroupSizes = Annotated[
    list[Annotated[int, Field(ge=0, le=500_000)]], Field(min_length=2, max_length=2)
]

_MAX_POINTS_IN_ALL = 20_000_000
_PAPER: dict[ScenarioName, dict[str, Any]] = {
    1: {"b1": 0.12, "b2": 0.8, "sigma": 0.01, "group_sizes": [30, 30]},
    2: {"b1": 0.10, "b2": 0.8, "sigma": 0.01, "group_sizes": [30, 30]},
    3: {"b1": 0.08, "b2": 0.8, "sigma": 0.01, "group_sizes": [30, 30]},
    4: {"b1": 0.08, "b2": 0.6, "sigma": 0.01, "group_sizes": [30, 30]},
    "recovery": {"b1": 0.15, "b2": 0.8, "sigma": 0.02, "group_sizes": [50, 50]},
    "extreme": {"b1": 0.05, "b2": 0.8, "sigma": 0.02, "group_sizes": [50, 50]},
}


class Scenario(BaseModel):
    """One draw from the paper's simulation. What is not given is as in the named scenario.

    Notes
    -----
    | `scenario` | `b1` | `b2` | `sigma` | `group_sizes` |
    |---|---|---|---|---|
    | `1` | 0.12 | 0.8 | 0.01 | [30, 30] |
    | `2` | 0.10 | 0.8 | 0.01 | [30, 30] |
    | `3` | 0.08 | 0.8 | 0.01 | [30, 30] |
    | `4` | 0.08 | 0.6 | 0.01 | [30, 30] |
    | `recovery` | 0.15 | 0.8 | 0.02 | [50, 50] |
    | `extreme` | 0.05 | 0.8 | 0.02 | [50, 50] |

    A curve's points are evenly spaced from 2/102 to 101/102, and a simulation may have 20 million
    in all. A warp whose anchors cross is drawn again.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    scenario: ScenarioName = 4
    """The paper's scenario."""
    seed: int = Field(0, ge=0)
    """The seed of the draw."""
    b1: float | None = None
    """The phase by which the two groups' means differ."""
    b2: float | None = None
    """The shift between the two groups' covariates."""
    sigma: Annotated[float, Field(ge=0, le=0.2)] | None = None
    """The noise standard deviation, which also scales the amplitudes and the warps."""
    group_sizes: GroupSizes | None = None
    """The number of subjects in each group. A zero leaves the other group alone."""
    n_points: int = Field(100, ge=2, le=5000)
    """The number of points on each curve."""

    @model_validator(mode="after")
    def _some_but_not_too_many(self) -> Self:
        n_subjects = sum(self.filled()["group_sizes"])
        if n_subjects == 0:
            raise ValueError("both groups are empty; raise one of `group_sizes`")
        if n_subjects * self.n_points > _MAX_POINTS_IN_ALL:
            raise ValueError(
                f"{n_subjects * self.n_points:,} points in all is past the limit of "
                f"{_MAX_POINTS_IN_ALL:,}; lower `group_sizes` or `n_points`"
            )
        return self

    def filled(self) -> dict[str, Any]:
        """Every option, with the scenario's own value where none was given."""
        paper = _PAPER[self.scenario]
        return {key: paper[key] if value is None else value for key, value in self}
