"""How to read each of the report's plots."""

import numpy as np

from srcframe._charts.modes import directions
from srcframe._errors import listed
from srcframe._prepare.cohorts import is_cohort
from srcframe._prepare.link import Link
from srcframe._selection.count import EIGENGAP, SEPARATION
from srcframe._selection.fit import Fit

DROPOUT = (
    "Many curves cover only a part of the time. A template is the model's estimate for all "
    "members, also those not observed at that time, so it can lie above or below the values that "
    "were measured."
)
COURSE = (
    "A template follows one subject of average timing. It is not the average of the values at each "
    "time, which is flatter where subjects are at different stages."
)


def limits_text(link: Link) -> str:
    ends = {"floor": link.floor, "ceiling": link.ceiling}
    return ", ".join(f"{side} {end:g}" for side, end in ends.items() if end is not None)


def on_link(fit: Fit, what: str) -> str:
    """A sentence that says of any bounded scores that `what` are on the link's scale."""
    names = list(fit.transform.standardiser.links)
    return f" For {listed(names)}, {what} are on the link's scale." if names else ""


def has_dropout(fit: Fit) -> bool:
    """Whether a tenth of the curves or more lack a fifth of the time domain."""
    data = fit.sample.data
    spans = data.times[data.offsets[data.seen + 1] - 1] - data.times[data.offsets[data.seen]]
    return bool(np.quantile(spans, 0.1) < 0.8 * np.ptp(data.times))


def caption(kind: str, fit: Fit, place: int | None) -> str:
    """The caption of a kind of chart; `place` is that of its coordinate or covariate."""
    one = "subject" if fit.sample.data.trial_of is None else "trial"
    fractions = f" Time is a fraction of each {one}'s own duration."
    fractions *= fit.transform.standardiser.per_subject
    match kind:
        case "curves":
            return "" if place else _curves(fit, one)
        case "trajectories":
            return (
                "The coordinates against each other, with time left out, so that alignment makes "
                f"no difference. Each thin line is one {one}'s path. The black line is the "
                "template, which starts at the open circle."
            )
        case "templates":
            return (
                "The clusters share this template, and differ in timing alone. "
                if fit.model.shared_template
                else "Each line is a cluster's template: its typical curve after alignment. "
            ) + (
                "The shaded 95% band, which may be too thin to see, says how well the template is "
                "known at each time. It is not a normal range: many subjects lie outside it. It "
                "takes the memberships as known, so it is too narrow where clusters overlap."
                + _about_templates(fit)
            )
        case "differences":
            return (
                "A cluster's template less that of all other subjects. Above the dotted line "
                "the cluster is higher than they are. "
            ) + (
                "Where a cycle begins is arbitrary, so each is first turned to match cluster 0's."
                if fit.settings.periodic
                else "Times at which a cluster has hardly any curves are left out."
            )
        case "measures":
            return (
                "Each dot is a subject, and the black bar spans the middle half of its cluster, "
                "with a ring at the median. Level is the average of a subject's observed values, "
                "and size their range. "
            ) + (
                "Timing is not compared, since each curve has a free phase."
                if fit.settings.periodic
                else "Timing is the average time at which it goes through the rises and "
                "falls of its template; compare it only between clusters of like shape."
            )
        case "phases":
            return (
                f"Each line shows which point of its template's cycle one {one} has reached. Its "
                "height on the left is where in the cycle it starts. A line that leaves at the top "
                f"returns at the bottom. Where a template's cycle begins is arbitrary.{fractions}"
            )
        case "warps":
            return (
                f"Each thin line shows how far one {one} is ahead of its cluster's template. Above "
                f"the dotted line the {one} is early: it has reached a stage that the template "
                f"reaches later. Below it the {one} is late. The black line is the cluster's mean."
                + fractions
            )
        case "modes":
            return _modes(fit)
        case "membership":
            return _membership(fit, place or 0)
        case "selection" if fit.best["criterion"] == SEPARATION:
            return (
                "The score falls with each split that leaves a clear gap, and rises with each that "
                "cuts through a group. Where others are almost as low as the chosen one, the data "
                "do not settle it."
            )
        case "selection":
            return (
                "The score is low where the curves form that many groups, with few near neighbours "
                "in another group. "
                if fit.best["criterion"] == EIGENGAP
                else "The criterion weighs how well each number of clusters fits against how much "
                "it has to estimate. "
            ) + "Where others are almost as low as the chosen one, the data do not settle it."
        case "separation":
            return (
                "Each panel places the subjects of two neighbouring clusters on the line from one "
                "to the other, by how much nearer each curve is to either. Two distinct groups "
                "make two humps with a valley between them. One population that was cut in two "
                "makes a single hump or a plateau. Grey marks members of other clusters that lie "
                "between. Subjects far beyond either cluster are left out."
            )
        case "splits":
            return (
                "Each column has a bar for each cluster, as high as its number of subjects. The "
                "bands show where those subjects go when there is a further cluster. A group that "
                "passes whole through several columns is more likely to be real than one that is "
                "reshuffled."
            )
        case _:
            return _convergence(fit)


def _about_templates(fit: Fit) -> str:
    text = f" {DROPOUT}" * has_dropout(fit) + f" {COURSE}" * fit.model.integrates_warps
    if names := list(fit.transform.standardiser.links):
        text += f" For {listed(names)}, the template is a median."
    if names := fit.settings.adjust_for:
        text += f" Templates are drawn at the average of {listed(names)}."
    return text


def _curves(fit: Fit, one: str) -> str:
    text = (
        f"Each thin line is one {one}. The first panel of each pair has the curves as observed. "
        f"In the second, each {one}'s time is stretched or squeezed to match the cluster's "
        "template, in black; the values are unchanged. "
    ) + (
        "A subject's few visits then stand at the stage of the course that they match best. The "
        "spread that remains is in size, in shape and from visit to visit."
        if is_cohort(fit.sample.curves)
        else "Peaks that line up in the second differed only in timing. The spread that remains is "
        "in size or shape."
    )
    if not fit.model.m:
        text = (
            f"Each thin line is one {one}. This model has no warps, so the second of each pair "
            "only adds the cluster's template, in black."
        )
    elif len(fit.sample.curves.coordinates) > 1:
        text += " Time is adjusted alike in all coordinates."
    if one == "trial":
        text += " A trial is in its subject's cluster, and n counts subjects."
    if fit.settings.periodic:
        text += " The template is one period: a line that leaves on the right returns on the left."
    if len(fit.sample.wild.values):
        text += " Wild values are not drawn."
    if steps := [step.name for step in fit.settings.preprocess]:
        text += f" All values are those after preprocessing ({', '.join(steps)})."
    return text


def _modes(fit: Fit) -> str:
    ways = directions(fit)
    return (
        "How the curves of one cluster differ once they are aligned. The template is in black, "
        "and about 95% of the curves lie between the other two lines in that respect."
        + " The gain makes a whole curve larger or smaller." * ("gain" in ways)
        + " A mode is a change of shape that was learnt from the data, the largest first."
        * ("mode 0" in ways)
        + on_link(fit, "the standard deviations")
    )


def _membership(fit: Fit, place: int) -> str:
    kinds = [levels is None for levels in fit.transform.encoding.levels]
    if kinds[place] in kinds[:place]:
        return ""
    return (
        "Each dot is one subject's probability of belonging to the cluster. The black line joins "
        "the means of subjects with similar values; where it rises, the cluster grows more common."
        if kinds[place]
        else "Each mark is the mean probability of the cluster among the subjects at one level: "
        "roughly, the fraction of them who belong to it."
    ) + " Other covariates are not allowed for." * (len(kinds) > 1)


def _convergence(fit: Fit) -> str:
    return (
        "A check on the computation. Each line is one run of EM, from its own "
        "starting point or going on from another run. 0 is the best objective that "
        "any reached, and the scale magnifies the last small steps. A cross marks a run that "
        "was dropped, as it lagged or had found the same clusters as another."
        + " Dashed runs ran on a subsample, and are compared only with each other."
        * any(start["n_subjects"] < len(fit.sample.ids) for start in fit.starts)
    )
