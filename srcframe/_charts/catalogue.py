"""Which charts a fit has. The report shows them, and a run can write them as files."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from srcframe._charts.chart import Chart
from srcframe._charts.contrasts import Contrasts
from srcframe._charts.curves import curves_chart, trajectories_chart
from srcframe._charts.differences import gaps_chart, measures_chart
from srcframe._charts.membership import membership_chart
from srcframe._charts.modes import directions, modes_chart
from srcframe._charts.search import convergence_chart, selection_chart
from srcframe._charts.separation import separation_chart
from srcframe._charts.splits import splits_chart
from srcframe._charts.templates import templates_chart
from srcframe._charts.warps import warps_chart


@dataclass(frozen=True)
class Entry:
    kind: str
    title: str
    make: Callable[[], Chart]
    place: int | None = None
    """That of its coordinate or covariate, in a kind that has a chart for each."""


def catalogue(
    contrasts: Contrasts, max_curves: int = 100, scrolls: bool = False
) -> Iterator[Entry]:
    view = contrasts.view
    fit, names = view.fit, view.curves.coordinates
    for place, name in enumerate(names):
        make = partial(curves_chart, view, name, max_curves=max_curves, scrolls=scrolls)
        yield Entry("curves", f"Before and after alignment: {name}", make, place)
    if len(names) > 1:
        make = partial(trajectories_chart, view, max_curves=max_curves)
        yield Entry("trajectories", f"Trajectories: {', '.join(names[:3])}", make)
    yield Entry("templates", "Templates", partial(templates_chart, view))
    if len(contrasts.clusters) > 1:
        if contrasts.covered.sum() > 1:
            yield Entry("differences", "Where along the curve", partial(gaps_chart, contrasts))
        yield Entry("measures", "Timing, level and size", partial(measures_chart, contrasts))
    if view.periodic:
        yield Entry("phases", "Phase", partial(warps_chart, view, max_curves=max_curves))
    if fit.model.warp.n_parameters():
        make = partial(warps_chart, view, max_curves=max_curves, lead=True)
        yield Entry("warps", "Timing", make)
    if directions(fit):
        yield Entry("modes", "Size and shape", partial(modes_chart, view))
    for place, name in enumerate(fit.transform.encoding.names if len(view.sizes) > 1 else ()):
        make = partial(membership_chart, view, name)
        yield Entry("membership", f"Membership and {name}", make, place)
    if fit.separation and fit.separation.pairs:
        yield Entry("separation", "Is there a gap?", partial(separation_chart, fit.separation))
    if len(fit.selection) > 1:
        yield Entry("selection", "The score of each number", partial(selection_chart, view))
        yield Entry("splits", "How the clusters split", partial(splits_chart, view))
    yield Entry("convergence", "Convergence", partial(convergence_chart, view))
