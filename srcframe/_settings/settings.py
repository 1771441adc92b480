"""The arguments of `SRC`, which are also a spec's `model:` block. Quick to import."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    field_validator,
    model_validator,
)

from srcframe.seams import Allocation, Criterion, Kernel, Noise, Preprocessor, View, Warp
from srcframe.seams._plugin import Plugin
from srcframe.seams._registry import describe, resolve

MAX_CLUSTERS = 200
MOST_AUTOMATIC_CLUSTERS = 50


def _by_name(seam: type[Plugin]) -> PlainValidator:
    return PlainValidator(
        lambda given: resolve(seam, given), json_schema_input_type=str | dict[str, Any]
    )


_AS_MAPPING = PlainSerializer(describe)
WarpField = Annotated[Warp, _by_name(Warp), _AS_MAPPING]
KernelField = Annotated[Kernel, _by_name(Kernel), _AS_MAPPING]
NoiseField = Annotated[Noise, _by_name(Noise), _AS_MAPPING]
AllocationField = Annotated[Allocation, _by_name(Allocation), _AS_MAPPING]
CriterionField = Annotated[Criterion, _by_name(Criterion), _AS_MAPPING]
PreprocessorField = Annotated[Preprocessor, _by_name(Preprocessor), _AS_MAPPING]
ViewField = Annotated[View, _by_name(View), _AS_MAPPING]
ModeCount = Annotated[int, Field(ge=0, le=10)]
ClusterCount = Annotated[int, Field(ge=1, le=MAX_CLUSTERS)]


class Strict(BaseModel):
    """A block of options in which nothing is guessed, and nothing unknown is passed over."""

    model_config = ConfigDict(**Plugin.model_config, validate_default=True)


class Template(Strict):
    """The clusters' mean curves: penalised cubic B-splines on even knots.

    Notes
    -----
    `knots: auto` takes from 16 to 200 knots: as many as AIC wants for a spline through the aligned
    values of all members, but no more than there are distinct times, or than change the spline by
    2%. The search for clusters has one knot for every 2.5 points of the median curve, from 4 to 40,
    or fewer by BIC where the model is trusted.

    The penalty is on second differences. A fixed one is weak with many knots. With very few knots
    and faint clusters it can outweigh a real difference, so lower it there.

    Where a warp can move the ends of the time domain, the spline goes on for a further 15% on each
    side. Beyond that it levels off to a constant, with two continuous derivatives.
    """

    shared: bool = False
    """One template for all clusters, which then differ in timing alone."""
    knots: Annotated[int, Field(ge=0, le=200)] | Literal["auto"] = "auto"
    """The number of interior knots."""
    penalty: Annotated[float, Field(gt=0)] | Literal["estimate"] = "estimate"
    """The weight of the roughness penalty on the standardised coefficients. `estimate` gives each
    template of the final fit its own in each coordinate, and the search for clusters 1."""


def _template_by_word(given: object) -> object:
    if isinstance(given, Mapping | Template):
        return given
    if given not in ("separate", "shared"):
        raise ValueError(f"write separate, shared or a mapping of options, not {given!r}")
    return {"shared": given == "shared"}


TemplateField = Annotated[
    Template,
    BeforeValidator(
        _template_by_word, json_schema_input_type=Literal["separate", "shared"] | Template
    ),
]


class Variation(Strict):
    """How the subjects of one cluster differ, besides by their warps, the kernel and the noise.

    Notes
    -----
    `auto` always takes a gain. It takes offsets with at most three coordinates, since each costs
    time.

    A shift is uniform, up to 90% of the record either way. `auto` tries one if the noise floor
    without offsets would be 0.6 or more. It takes it if it halves what a pilot fit of one cluster
    leaves unexplained, or if the model is trusted and BIC wants it within the views' clusters. It
    takes none if the shifts fall into groups, which it would erase.

    The covariance of gain and offsets is common to the clusters. Where the subjects of one cluster
    agree in size or level it is small, and size or level still separates the clusters. The
    correlation lets curves grow about any baseline; without offsets they grow about the mean of all
    values. The gain's standard deviation is at most 0.5, or a shape could pass for its mirror
    image.

    Modes have a fixed penalty: that of `template`, or else 1. Each spread c has a prior worth two
    values at 1. In the search only these two depend on the number of clusters, and the criterion
    counts them.

    At most a fifth of the subjects are outliers. An outlier's covariances are divided by a u that
    is uniform up to c / (4 max c), so that it is at least twice as wide as the widest cluster. This
    is a slash distribution. Unlike Student's t it never narrows a covariance, which would undo a
    noise floor. An outlier's weight in the M-step is its expected u.
    """

    gain: bool | Literal["auto"] = "auto"
    """Each subject multiplies its template by a random factor."""
    offset: bool | Literal["auto"] = "auto"
    """Each subject adds a random constant to each coordinate."""
    shift: bool | Literal["auto"] = "auto"
    """Each subject is shifted in time by any amount, besides its warp."""
    modes: ModeCount | list[ModeCount] | Literal["auto"] = "auto"
    """The number of learnt modes of variation of each cluster. `auto` adds up to 3, by BIC. A list
    has an entry for each of `n_clusters`, in rising order."""
    spread: bool | list[bool] | Literal["auto"] = "auto"
    """Each cluster has its own multiple of the amplitude and the noise. `auto` decides by BIC. A
    list is read as for `modes`."""
    outliers: bool = True
    """A few subjects may lie far from every cluster, and then have little weight."""


NO_VARIATION = Variation(
    gain=False, offset=False, shift=False, modes=0, spread=False, outliers=False
)


def _variation_by_word(given: object) -> object:
    if isinstance(given, Mapping | Variation):
        return given
    if given not in ("auto", "none"):
        raise ValueError(f"write auto, none or a mapping of options, not {given!r}")
    return NO_VARIATION if given == "none" else {}


VariationField = Annotated[
    Variation,
    BeforeValidator(_variation_by_word, json_schema_input_type=Literal["auto", "none"] | Variation),
]


class Search(Strict):
    """The model under which the clusters are searched for, where it differs from the final fit's.

    Notes
    -----
    A search needs a stiffer model than registration does, since a free warp can turn one group's
    curves into another's. So the automatic choices are made twice: for the search, and again
    within the clusters that it found. `settings_` records the first here, so that it repeats the
    fit. There is seldom a reason to write this block by hand.
    """

    warp: WarpField | None = None
    """The search's warp. By default, that of `warp`."""
    knots: Annotated[int, Field(ge=0, le=200)] | Literal["auto"] | None = None
    """The search's knots. By default, those of `template`."""
    variation: VariationField | None = None
    """The search's variation. By default, that of `variation`."""
    noise_floor: Annotated[float, Field(ge=0, le=10)] | Literal["auto"] | None = None
    """The search's noise floor. By default, that of `noise_floor`."""
    decides: bool = False
    """Keep the search's own probabilities, whatever the residual check says. A search that has
    chosen the number of clusters does so."""


def _as_list(given: object) -> object:
    return [] if given is None else given if isinstance(given, list) else [given]


PreprocessField = Annotated[
    list[PreprocessorField],
    BeforeValidator(
        _as_list, json_schema_input_type=list[PreprocessorField] | PreprocessorField | None
    ),
]


class Settings(Strict):
    """The model, and how it is fitted.

    Notes
    -----
    Under `periodic` the template is a cyclic spline, while the kernel and the warp follow the
    subject's own time. A record may span from a quarter of a period to ten periods.

    ### Automatic choices

    The model is *trusted* where the squared misfits of a one-cluster pilot fit vary less than three
    times as much as χ² variables would. There BIC chooses the kernel, and the search's knots and
    warp, and the search has no noise floor. Elsewhere its automatic floor is 2.5 times the median
    distance from a curve to its nearest neighbour, over the distance between two random curves, and
    at most 1. It uses up to 200 subjects, and ignores differences in level if the model has
    offsets. The search takes 12 or 24 anchors if they halve what a pilot leaves unexplained.

    `n_clusters: auto` allows at least five subjects to a cluster, beyond two clusters. It adds
    clusters until seven in a row have brought no more evidence under the views, or two in a row
    under the likelihood. One is enough there if the views found the same number.

    A fit that spends a cluster on outliers is selected only if every fit does. Such a cluster has
    at most a tenth of the subjects, and either fewer than three or members twice as far from its
    template as is typical.

    A fit is checked in these ways:

    - Its residuals *look like noise* if the steps between them have a median kurtosis below 3.3,
      and their log mean square over six stretches of time has a standard deviation below 0.3.
    - It *passes the residual check* if they do, and the subjects' squared misfits vary less than
      three times as much as χ² variables would, by a robust measure.
    """

    n_clusters: (
        ClusterCount | Annotated[list[ClusterCount], Field(min_length=1)] | Literal["auto"]
    ) = 2
    """The number of clusters, a list of numbers for `criterion` to choose from, or `auto` for the
    number from 1 to 50 that has the most evidence."""
    cluster_by: Literal["any", "shape", "size", "timing"] = "any"
    """What the clusters are to differ in. `shape` ignores size and timing. `size` is a curve's
    level and the height of its rises and falls. `timing` also makes the template shared."""
    adjust_for: Annotated[
        list[str], BeforeValidator(_as_list, json_schema_input_type=list[str] | str | None)
    ] = Field([])
    """The covariates that act on the curves' timing and size, and not on the allocation. They may
    differ between a subject's trials. The clusters are those that remain after the adjustment."""
    warp: WarpField = Field("hermite")  # type: ignore[assignment]
    """The family of time warps."""
    kernel: KernelField = Field("matern")  # type: ignore[assignment]
    """The covariance of a subject's departure from its template."""
    noise: NoiseField = Field("robust")  # type: ignore[assignment]
    """Which values are left out as wild, and whether there is a floor or a ceiling."""
    allocation: AllocationField | None = None
    """The model of the mixing weights. By default `potts` with neighbours, else `logit` with
    covariates, else `constant`."""
    criterion: CriterionField = Field("bic")  # type: ignore[assignment]
    """What chooses among several numbers of clusters."""
    template: TemplateField = Field("separate")  # type: ignore[assignment]
    """`separate`, `shared`, or a mapping of options."""
    variation: VariationField = Field("auto")  # type: ignore[assignment]
    """Gain, offset, shift, modes, spread and outliers: `auto`, `none` (the paper), or a mapping."""
    views: Literal["auto", "none", "always"] | Annotated[list[ViewField], Field(min_length=1)] = (
        "auto"
    )
    """Whether the clusters come from curve similarities under several views: `auto` (where the
    model is not true of the curves), `none` (the pure model), `always`, or a list of views."""
    periodic: bool | Annotated[float, Field(gt=0)] = False
    """Whether time is a circle, on which each subject has a free phase. The period is the span of
    the times plus one step, or a number given here in their unit."""
    preprocess: PreprocessField = Field(None)  # type: ignore[arg-type]
    """A preprocessor, or a list of them to apply in order."""
    time_scale: Literal["common", "subject"] = "common"
    """`common`: one time axis for all. `subject`: each curve spans its own 0 to 1."""
    time_margin: list[Annotated[float, Field(ge=0, le=10)]] = Field(
        [0.0, 0.0], min_length=2, max_length=2
    )
    """How far the time domain reaches before the first time and after the last, as fractions of
    their span."""
    noise_floor: Annotated[float, Field(ge=0, le=10)] | Literal["auto"] = "auto"
    """The least noise standard deviation, as a fraction of the standard deviation between
    subjects. `auto` sets one for the search for clusters only, since a floor shrinks the warps."""
    share_variances: bool = False
    """One noise and one kernel for all coordinates, which must then be in the same unit."""
    assignment: Literal["soft", "hard"] = "soft"
    """`hard` gives each subject wholly to its best cluster in every iteration, as k-means does."""
    init: Literal["informed", "covariates", "random"] = "informed"
    """Start from partitions that all the data suggest, or the covariates alone, or at random."""
    search: Search | None = None
    """A warp, knots, variation or floor that only the search for clusters uses."""
    n_starts: int = Field(6, ge=1, le=1000)
    """The number of the search's starts for each number of clusters."""
    max_iter: int = Field(200, ge=1)
    """The most EM iterations in one start."""
    tol: float = Field(1e-3, gt=0)
    """EM stops when an iteration gains less log-likelihood than this per subject, or per 200
    values where the curves are longer. Beyond the paper's model, the gain is first divided by the
    dispersion, which is 1 where the model is true."""
    n_resamples: int = Field(0, ge=0, le=10_000)
    """How often to fit afresh on two thirds of the subjects, to measure stability. Try 30."""
    n_jobs: int | None = None
    """The number of cores to use: one by default, and -1 for all. Results do not depend on it."""
    random_state: int = Field(0, ge=0)
    """The seed."""

    @field_validator("n_jobs")
    @classmethod
    def _some_core(cls, n_jobs: int | None) -> int | None:
        if n_jobs == 0:
            raise ValueError("0 cores cannot work; give a positive number, or -1 for all")
        return n_jobs

    @field_validator("adjust_for")
    @classmethod
    def _each_once(cls, names: list[str]) -> list[str]:
        if len(set(names)) < len(names):
            raise ValueError("a covariate is listed twice; list each once")
        return names

    @model_validator(mode="after")
    def _possible_together(self) -> Self:
        has_shift = True in (self.variation.shift, self.for_search().variation.shift)
        if self.periodic and has_shift:
            raise ValueError("`periodic` has a free phase already; leave out `variation.shift`")
        is_free = self.periodic or has_shift
        if is_free and self.cluster_by == "timing":
            raise ValueError(
                "`periodic` and `variation.shift` take away the timing that `cluster_by: timing` "
                "asks for; leave out one of them"
            )
        if self.template.shared and self.cluster_by in ("shape", "size"):
            raise ValueError(
                f"under `template: shared` clusters differ in timing alone, and not in "
                f"{self.cluster_by}; use `template: separate`, or leave out `cluster_by`"
            )
        if is_free and self.template.shared and self.cluster_counts() != [1]:
            raise ValueError(
                "under `template: shared` clusters differ in timing alone, which `periodic` and "
                "`variation.shift` take away; use `template: separate`"
            )
        if has_shift and self.adjust_for:
            raise ValueError(
                "`variation.shift` allows any shift alike, so no covariate can act on it; leave "
                "out `variation.shift` or `adjust_for`"
            )
        if self.periodic and any(self.time_margin):
            raise ValueError("a `periodic` template has no ends; leave out `time_margin`")
        if self.periodic and self.views not in ("auto", "none"):
            raise ValueError(
                "views compare curves with one start, not `periodic` ones; leave out `views`"
            )
        for key, given in [*self.variation, *self.for_search().variation]:
            if isinstance(given, list) and (
                self.n_clusters == "auto" or len(given) != len(self.cluster_counts())
            ):
                raise ValueError(
                    f"`variation.{key}` needs an entry for each of `n_clusters`; give one "
                    "value, or auto"
                )
        return self

    @property
    def listed_views(self) -> list[View]:
        return self.views if isinstance(self.views, list) else []

    def for_search(self) -> Self:
        """The settings of the search for clusters, which does not estimate the penalty."""
        search, template = self.search or Search(), self.template
        knots = template.knots if search.knots is None else search.knots
        penalty = 1.0 if template.penalty == "estimate" else template.penalty
        variation = self.variation
        if self.cluster_by == "size":  # a gain or an offset would take up what is sought
            variation = variation.model_copy(update={"gain": False, "offset": False})
        changes = {
            "warp": search.warp or self.warp,
            "template": template.model_copy(update={"knots": knots, "penalty": penalty}),
            "variation": search.variation or variation,
            "noise_floor": self.noise_floor if search.noise_floor is None else search.noise_floor,
        }
        return self.model_copy(update=changes)

    def for_count(self, n_clusters: int) -> Self:
        """These settings, with the entries of the variation's lists for one number of clusters."""
        entries = {
            key: given[self.cluster_counts().index(n_clusters)]
            for key, given in self.variation
            if isinstance(given, list)
        }
        return self.model_copy(update={"variation": self.variation.model_copy(update=entries)})

    def cluster_counts(self) -> list[int]:
        """The numbers of clusters that may be tried."""
        if (given := self.n_clusters) == "auto":
            return list(range(1, MOST_AUTOMATIC_CLUSTERS + 1))
        return sorted(set(given)) if isinstance(given, list) else [given]


DEFAULTS: dict[str, Any] = {name: field.default for name, field in Settings.model_fields.items()}
