"""Which plots a report has, what their captions say, and how they are embedded."""

import io
import warnings
from base64 import b64encode
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from srcframe import plots
from srcframe._estimators.src import SRC, fit_of
from srcframe._report.markup import Html, prose, tag
from srcframe._selection.count import EIGENGAP
from srcframe.plots._modes import directions

_DPI = 150
_PIXELS_PER_INCH = 100


@dataclass(frozen=True)
class Plot:
    title: str
    draw: Callable[[], Figure]
    caption: str

    def html(self) -> Html:
        # The page looks the same whatever the user's own matplotlib settings are.
        with style.context("default"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figure = self.draw()
            source = b64encode(png(figure)).decode("ascii")
        caption = self.caption
        if any("Glyph" in str(warning.message) for warning in caught):
            caption += " The plot's font lacks some characters of the names, and shows boxes."
        width, height = (round(inches * _PIXELS_PER_INCH) for inches in figure.get_size_inches())
        image = tag(
            "img", src=f"data:image/png;base64,{source}", alt=self.title, width=width, height=height
        )
        return tag("figure", tag("figcaption", prose(caption)), image)


def png(figure: Figure) -> bytes:
    """Encode a figure as PNG. A palette makes the image several times smaller."""
    figure.set_dpi(_DPI)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    small = image.quantize(256, Image.Quantize.FASTOCTREE)
    # The octree averages the near-whites, which would tint the background.
    palette = small.getpalette() or []
    corner = 3 * small.tobytes()[0]
    palette[corner : corner + 3] = image.tobytes()[:3]
    small.putpalette(palette)
    small.save(file := io.BytesIO(), "png")
    return file.getvalue()


def planned(model: SRC) -> Iterator[Plot]:
    yield from _of_curves(model)
    yield from _of_timing(model)
    yield from _of_covariates(model)
    if len(model.selection_) > 1:
        yield Plot(
            "How many clusters",
            partial(plots.selection, model),
            (
                "The score is low where the curves form that many groups, with few near neighbours "
                "in another group. "
                if model.selection_["criterion"][0] == EIGENGAP
                else "The criterion weighs how well each number of clusters fits against how much "
                "it has to estimate. "
            )
            + "The ringed point was chosen. Where others are almost as low, the data do not settle "
            "the number.",
        )
        yield Plot(
            "How the clusters split",
            partial(plots.splits, model),
            "Each column has a bar for each cluster, as high as its number of subjects. The bands "
            "show where those subjects go when there is a further cluster. A group that passes "
            "whole through several columns is more likely to be real than one that is reshuffled.",
        )
    yield Plot(
        "Convergence",
        partial(plots.convergence, model),
        "A check on the computation. Each line is one search for the best fit, from its own "
        "starting point or from a reshuffle of the leader's clusters. 0 is the best that any "
        "reached, and the scale magnifies the last small steps. A cross marks a search that was "
        "dropped, as it lagged or had found the same clusters as another."
        + " Dashed searches ran on a subsample, and are compared only with each other."
        * bool((model.results_.starts()["n_subjects"] < len(model.labels_)).any()),
    )


def _of_curves(model: SRC) -> Iterator[Plot]:
    fit = fit_of(model)
    names, is_small = fit.sample.curves.coordinates, model.n_clusters_ <= 12
    shown = names[: 4 if is_small else 3]
    one = _curve_of(model)
    caption = (
        f"Each thin line is one {one}. On the left of each pair the curves are as observed. On "
        f"the right each {one}'s time is stretched or squeezed to match the cluster's mean curve, "
        "its template, in black; the values are unchanged. Peaks that line up on the right "
        "differed only in timing. The spread that remains is in size or shape."
    )
    if one == "trial":
        caption += " A trial is in its subject's cluster, and n counts subjects."
    if fit.settings.periodic:
        caption += (
            " The template is one period: a line that leaves on the right returns on the left."
        )
    if len(fit.sample.wild.values):
        caption += " Wild values are not drawn."
    if steps := [step.name for step in fit.settings.preprocess]:
        caption += f" All values are those after preprocessing ({', '.join(steps)})."
    caption += _rest(len(shown), len(names), "coordinates", "curves")
    for name in shown:
        yield Plot(
            f"Before and after alignment: {name}", partial(plots.curves, model, name), caption
        )
        caption = (
            f"As above, for another coordinate. A {one}'s time is adjusted alike in all of them."
        )
    yield Plot(
        "Templates",
        partial(plots.templates, model),
        (
            "The clusters share this mean curve, and differ in timing alone. "
            if fit.model.shared_template
            else "Each line is a cluster's mean curve after alignment. "
        )
        + "The shaded 95% band, which may be too thin to see, says how well that mean is known at "
        "each time. It is not a normal range: many subjects lie outside it. It takes the "
        "memberships as known, so it is too narrow where clusters overlap.",
    )
    if ways := directions(fit):
        yield Plot(
            "Size and shape",
            partial(plots.modes, model),
            "How the curves of one cluster differ once they are aligned. The template is in black, "
            "and about 95% of the curves lie between the other two lines in that respect."
            + " The gain makes a whole curve larger or smaller." * ("gain" in ways)
            + " A mode is a change of shape that was learnt from the data, the largest first."
            * ("mode 0" in ways),
        )
    if len(names) > 1:
        yield Plot(
            f"Trajectories: {', '.join(names[:3])}",
            partial(plots.trajectories, model),
            "The coordinates against each other, with time left out, so that alignment makes no "
            f"difference. Each thin line is one {one}'s path. The black line is the template, "
            "which starts at the open circle.",
        )


def _of_timing(model: SRC) -> Iterator[Plot]:
    fit, one = fit_of(model), _curve_of(model)
    shares = (
        f" Time is a share of each {one}'s own duration." * fit.transform.standardiser.per_subject
    )
    if fit.settings.periodic:
        yield Plot(
            "Phase",
            partial(plots.warps, model),
            f"Each line shows which point of its template's cycle one {one} has reached. Its "
            "height on the left is where in the cycle it starts. A line that leaves at the top "
            f"returns at the bottom. Where a template's cycle begins is arbitrary.{shares}",
        )
    if fit.model.warp.n_parameters():
        yield Plot(
            "Timing",
            partial(plots.warps, model, lead=True),
            f"Each thin line shows how far one {one} is ahead of its cluster's template. Above "
            f"the dotted line the {one} is early: it has reached a stage that the template "
            f"reaches later. Below it the {one} is late. The black line is the cluster's mean."
            + shares,
        )


def _curve_of(model: SRC) -> str:
    """What one curve belongs to."""
    return "subject" if fit_of(model).sample.data.trial_of is None else "trial"


def _of_covariates(model: SRC) -> Iterator[Plot]:
    if model.n_clusters_ == 1:
        return
    encoding, most = fit_of(model).transform.encoding, 6 if model.n_clusters_ <= 6 else 2
    rest = _rest(most, len(encoding.names), "covariates", "membership")
    for name, levels in list(zip(encoding.names, encoding.levels, strict=True))[:most]:
        caption = (
            "Each mark is the mean probability of the cluster among the subjects at one level: "
            "roughly, the share of them who belong to it."
            if levels
            else "Each dot is one subject's probability of belonging to the cluster. The black "
            "line joins the means of subjects with similar values; where it rises, the cluster "
            "becomes more common."
        )
        caption += " Other covariates are not allowed for." * (len(encoding.names) > 1)
        yield Plot(f"Membership and {name}", partial(plots.membership, model, name), caption + rest)
        rest = ""


def _rest(shown: int, total: int, things: str, plot: str) -> str:
    text = (
        f" The report has the first {shown} of {total} {things}; `srcframe.plots.{plot}` draws any."
    )
    return text if shown < total else ""
