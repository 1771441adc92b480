"""The spec of a run: which data, and which model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, field_validator

from srcframe._data.simulation.scenarios import Scenario
from srcframe._errors import InputError
from srcframe._files.spec.document import Document
from srcframe._files.spec.source import DataFiles
from srcframe._parallel.dask_scheduler import valid_address
from srcframe._settings.settings import Settings, Strict


class SimulatedData(Strict):
    """Data drawn from the paper's simulation, in place of files."""

    simulation: Scenario
    """The scenario, the seed, and any changes to the scenario."""


def _kind_of_data(given: object) -> str:
    is_simulated = isinstance(given, Mapping) and "simulation" in given
    return "SimulatedData" if is_simulated or isinstance(given, SimulatedData) else "DataFiles"


Data = Annotated[
    Annotated[DataFiles, Tag("DataFiles")] | Annotated[SimulatedData, Tag("SimulatedData")],
    Discriminator(_kind_of_data),
]


class Versioned(Strict):
    """What the specs of runs and of studies share."""

    version: Literal[1] = 1
    """The version of the spec format."""
    scheduler: Annotated[str, AfterValidator(valid_address)] | None = None
    """The address of a Dask scheduler whose workers do the fitting, such as `tcp://host:8786`."""

    @field_validator("version", mode="before")
    @classmethod
    def _not_newer(cls, version: object) -> object:
        if isinstance(version, int) and version > 1:
            raise ValueError(f"this srcframe reads version 1, not {version}; upgrade srcframe")
        return version


class Effects(Strict):
    """How the tables and the report state the covariates' effects. The fit is the same."""

    reference: int = Field(0, ge=0)
    """The cluster against which the others' odds are given. Without labels, 0 is the largest."""
    level: float = Field(0.95, gt=0, lt=1)
    """The confidence level of the intervals."""


class Landmark(Strict):
    """A peak or trough whose time and value are wanted for each curve. The fit is the same."""

    kind: Literal["peak", "trough"]
    """The highest prominent peak, or lowest such trough, of each cluster's template."""
    derivative: int = Field(0, ge=0, le=2)
    """0 seeks it in the curve, 1 in its velocity, and 2 in its acceleration."""
    within: Annotated[list[float | str], Field(min_length=2, max_length=2)] | None = None
    """Two template times, to choose among those that lie between them."""

    @field_validator("within")
    @classmethod
    def _in_order(cls, within: list[float | str] | None) -> list[float | str] | None:
        match within:
            case [float(start), float(stop)] if start >= stop:
                raise ValueError("give two different times, the earlier one first")
        return within


Format = Literal["pdf", "svg", "png"]


def _as_list(given: object) -> object:
    return [] if given is None else given if isinstance(given, list) else [given]


class Spec(Versioned):
    """A run of srcframe."""

    data: Data
    """Files, with paths relative to the spec; or a simulation."""
    model: Settings = Field({})  # type: ignore[assignment]
    """The arguments of `SRC`."""
    effects: Effects = Field({})  # type: ignore[assignment]
    """The reference cluster and the confidence level of the covariates' effects."""
    landmarks: Annotated[
        list[Landmark],
        Field(max_length=12),
        BeforeValidator(_as_list, json_schema_input_type=Landmark | list[Landmark] | None),
    ] = Field([])
    """Up to 12 peaks or troughs to find in each curve, such as that of its velocity."""
    figures: Annotated[
        list[Format],
        BeforeValidator(_as_list, json_schema_input_type=Format | list[Format] | None),
    ] = Field([])
    """The formats in which to write each plot as a file, besides showing it in the report."""

    @field_validator("model", "effects", mode="before")
    @classmethod
    def _may_be_empty(cls, block: object) -> object:
        return {} if block is None else block


def is_study(document: Document) -> bool:
    keys = document.value.keys() if isinstance(document.value, dict) else set()
    return "data" not in keys and bool(keys & {"methods", "datasets"})


def read_spec(path: Path) -> Spec:
    document = Document(path)
    if is_study(document):
        raise InputError(f"{path} describes a study. Give it to `srcframe compare`.")
    spec = document.validate(Spec)
    if spec.effects.reference >= (most := spec.model.cluster_counts()[-1]):
        raise InputError(
            f"{document.place(('effects', 'reference'))}: `effects.reference` is "
            f"{spec.effects.reference}, but clusters count from 0 and `n_clusters` allows {most}. "
            f"Give at most {most - 1}."
        )
    return spec
