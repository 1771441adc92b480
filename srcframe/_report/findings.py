"""What was found, in words."""

from collections.abc import Iterator

import numpy as np

from srcframe._errors import listed, listing
from srcframe._estimators.fitted import fit_of
from srcframe._prepare.cohorts import is_cohort
from srcframe._report.adjustment import adjustment_findings
from srcframe._report.captions import COURSE, DROPOUT, has_dropout, limits_text
from srcframe._report.cycles import cycle_findings
from srcframe._report.markup import Html, count, join, number, percent, prose, tag
from srcframe._report.members import SURE
from srcframe._report.odds import covariate_findings
from srcframe._results.choice import numbers_text, passed_over
from srcframe._runs.outcome import Outcome
from srcframe._selection.count import EIGENGAP, SEPARATION

_MOST_NAMED = 6
_METHODS = {
    "views": "Each curve was put with those that it resembles most.",
    "likelihood": "Each curve was put in the cluster whose statistical model makes it likeliest.",
}
_REASONS = {
    SEPARATION: "{chosen} left the clearest gaps between the clusters.",
    EIGENGAP: "{chosen} best kept similar curves together.",
}
_BY_CRITERION = "{chosen} was chosen by {name}, a score that weighs fit against complexity."


def headline(outcome: Outcome) -> str:
    sizes = outcome.summary["cluster_sizes"]
    subjects, total = count(sum(sizes), "subject"), sum(map(bool, sizes))
    if outcome.summary["decided_by"] == "labels" and total > 1:
        return f"{subjects} in {total} classes"
    return f"{subjects} in {count(total, 'cluster')}"


def findings(outcome: Outcome) -> Html:
    points = [*_number(outcome), *_terms(outcome), *adjustment_findings(outcome)]
    points += [*_trust(outcome), *_left_aside(outcome), *_timing(outcome)]
    points += [*_size_and_shape(outcome), *covariate_findings(outcome), *_others(outcome)]
    points += [*_subjects(outcome), *cycle_findings(outcome)]
    sample = fit_of(outcome.model).sample
    lengths = np.bincount(sample.owner, np.diff(sample.curves.offsets))
    if blank := [sample.ids[i] for i in np.flatnonzero(lengths == 0)]:
        text = f"There are no values for {listing(blank)}. Such a subject is counted in its "
        points.append(("No curve", f"{text}likeliest cluster, but no curve speaks for that."))
    if (index := outcome.summary.get("adjusted_rand_index")) is not None:
        text = (
            f"The clusters agree with the known groups at {index:.2f}, on the adjusted Rand index "
            "(1 is the same grouping, and 0 is chance). The groups had no part in the fit."
        )
        points.append(("Known groups", text))
    rows = (join(tag("dt", topic), tag("dd", prose(text))) for topic, text in points)
    return tag("dl", *rows)


def _number(outcome: Outcome) -> Iterator[tuple[str, str]]:
    summary = outcome.summary
    sizes, chosen = summary["cluster_sizes"], summary["n_clusters"]
    if chosen == 1:
        text = "All subjects are in one cluster."
    elif chosen <= _MOST_NAMED:
        text = f"The clusters hold {listed([f'{size:,}' for size in sizes])} subjects."
    else:
        text = f"The {chosen} clusters hold from {min(sizes):,} to {max(sizes):,} subjects."
    if names := [f"{k} is the class “{name}”" for k, name in enumerate(summary["classes"])]:
        text += f" Cluster {listed(names)}."
    if summary["decided_by"] == "labels":
        text += " Each subject's cluster is its given class."
    yield "Clusters", text
    if summary["decided_by"] != "labels":
        yield "How many", _choice(outcome)
    if summary["decided_by"] != "labels" and chosen > 1:
        aspect = fit_of(outcome.model).settings.cluster_by
        text = _METHODS[summary["decided_by"]]
        yield "How found", text + f" As asked, they are to differ in {aspect}." * (aspect != "any")


def _terms(outcome: Outcome) -> Iterator[tuple[str, str]]:
    fit = fit_of(outcome.model)
    marks = "stages" if is_cohort(fit.sample.curves) else "peaks"
    text = (
        f"To align a curve is to stretch or squeeze its time, so that its {marks} meet those of "
        "the others. A cluster's template is its typical curve after that."
    )
    if fit.model.integrates_warps:
        text = f"{text.replace('to stretch or squeeze', 'to shift or stretch')} {COURSE}"
    yield "Terms", text + f" {DROPOUT}" * has_dropout(fit)
    if links := fit.transform.standardiser.links:
        ends = listed([f"{name} ({limits_text(link)})" for name, link in links.items()])
        text = (
            f"The model takes {ends} through a link, which stretches the scale near a limit, so "
            "that no estimate passes it. Templates are turned back to the scale of the data, and "
            "are medians. Offsets, modes, variances and shares of variation stay on the link's "
            "scale, whose unit matches that of the data only near the mean value."
        )
        yield "Bounded scores", text


def _choice(outcome: Outcome) -> str:
    summary = outcome.summary
    chosen, tried = summary["n_clusters"], summary["n_clusters_tried"]
    if len(tried) == 1:
        return (
            "The number of clusters was set in advance, and not tested against others. To have it "
            "chosen, fit with `n_clusters: auto`."
        )
    criterion, text = summary["criterion"], f"Of the numbers tried ({numbers_text(tried)}), "
    if criterion == SEPARATION and chosen == 1:
        return f"{text}none had enough evidence of gaps between its clusters."
    text += _REASONS.get(criterion, _BY_CRITERION).format(chosen=chosen, name=criterion.upper())
    if rivals := summary["runners_up"]:
        text += f" The runner-up is {rivals[0]}, which is "
        text += (
            "clearly behind."
            if summary["is_clear_choice"]
            else "close, so the choice is not clear."
        )
    text += "".join(f" {sentence}" for sentence in passed_over(fit_of(outcome.model).selection))
    return text + f" No more were tried, and more than {chosen} may do better." * (
        chosen == max(tried)
    )


def _trust(outcome: Outcome) -> Iterator[tuple[str, str]]:
    model = outcome.model
    if model.n_clusters_ == 1:
        return
    if (accuracy := outcome.summary["cross_validated_accuracy"]) is not None:
        text = (
            f"Left out of the training, {percent(accuracy)} of the subjects are classified rightly."
        )
        yield (
            "Accuracy",
            f"{text} The same scores weighed the evidence, so new subjects may do a little worse.",
        )
        return
    sure, total = int(np.sum(model.responsibilities_.max(axis=1) >= SURE)), len(model.labels_)
    text = (
        f"{'All' if sure == total else f'{sure:,} of'} {total:,} subjects belong to their cluster "
        f"with a probability of {SURE} or more. "
    )
    is_by_views = outcome.summary["decided_by"] == "views"
    text += "That says how easily they are placed, and not that the clusters are real."
    if model.settings_["assignment"] == "hard" and not is_by_views:
        text = (
            "Under `assignment: hard` each subject is given wholly to one cluster, however close."
        )
    yield "Certainty", text
    parts = []
    if (agreement := outcome.summary["start_agreement"]) is not None:
        parts.append(
            f"Searches from other starting points have a mean agreement of {agreement:.2f} with "
            + ("the model's own best grouping" if is_by_views else "this grouping")
            + " (1 is the same grouping, and 0 is chance)."
        )
    stability = model.results_.stability()["stability"].dropna()
    if len(stability):
        parts.append(
            f"In {count(model.settings_['n_resamples'], 'fresh fit')} to two thirds of the "
            f"subjects, cluster {stability.idxmin()} was the least stable: its overlap with its "
            f"match was {stability.min():.2f} on average (1 is the same members)."
        )
    else:
        parts.append("To see whether it holds with other subjects, fit with `n_resamples: 30`.")
    yield "Stability", " ".join(parts)


def _left_aside(outcome: Outcome) -> Iterator[tuple[str, str]]:
    if total := outcome.summary["n_outliers"]:
        far = outcome.model.results_.memberships().query("outlier").nlargest(_MOST_NAMED, "misfit")
        named = [f"{row.subject!r} (misfit {number(row.misfit)})" for row in far.itertuples()]
        named += [f"{total - len(far):,} more"] * (total > len(far))
        text = (
            f"{count(total, 'subject')} {'is' if total == 1 else 'are'} far from every cluster: "
            f"{listed(named)}. The misfit measures that distance, and is 1 for a typical subject. "
            "An outlier is counted in its likeliest cluster, but its probabilities mean little: "
            "check its units and times."
        )
        yield "Outliers", text
    else:
        yield "Outliers", "No subject is far from every cluster."
    if total := outcome.summary["n_wild_values"]:
        owners = count(outcome.model.results_.wild_values()["subject"].nunique(), "subject")
        text = (
            f"The fit left out {count(total, 'value')} of {owners}, as far too high or low beside "
            "the rest of the curve; see Checks."
        )
        yield "Wild values", text


def _timing(outcome: Outcome) -> Iterator[tuple[str, str]]:
    fit = fit_of(outcome.model)
    causes = ["the phase at which a curve starts"] * bool(fit.settings.periodic)
    causes += ["being early or late"] * bool(fit.model.warp.n_parameters())
    if not causes:
        yield "Timing", "The curves were not aligned: the settings switch that off."
    elif text := _share(outcome, "timing"):
        verb = "explains" if len(causes) == 1 else "explain"
        yield "Timing", f"Of the variation within clusters, {listed(causes)} {verb} {text}."


def _size_and_shape(outcome: Outcome) -> Iterator[tuple[str, str]]:
    """One share for both, since a mode can take up a difference in size or level."""
    parameters = fit_of(outcome.model).state.parameters
    causes = ["overall size or level"] * bool(parameters.size_covariance.size)
    if total := parameters.modes.shape[1]:
        causes.append(f"{count(total, 'recurring change')} of shape")
    if causes and (text := _share(outcome, "size", "modes")):
        verb = "together explain" if len(causes) > 1 else "explain" if total > 1 else "explains"
        topic = "Size and shape" if total else "Size"
        yield topic, f"Of the variation within clusters, {listed(causes)} {verb} {text}."


def _subjects(outcome: Outcome) -> Iterator[tuple[str, str]]:
    has_level = fit_of(outcome.model).state.parameters.has_subject_level
    if has_level and (text := _share(outcome, "between_subjects")):
        yield (
            "Subjects and trials",
            f"Of the variation within clusters, lasting differences between subjects explain "
            f"{text}. The rest lies between one subject's trials. Bands, probabilities and "
            "tests count subjects, and not trials.",
        )


def _share(outcome: Outcome, *parts: str) -> str:
    """The parts' share of the variance in each coordinate, over all clusters; or nothing."""
    model = outcome.model
    split = model.results_.variation()
    split = split.dropna(subset=list(parts))
    weights = split["variance"] * model.responsibilities_.sum(axis=0)[split["cluster"]]
    sums = split.assign(part=split[list(parts)].sum(axis=1) * weights, variance=weights)
    sums = sums.groupby("coordinate", sort=False)[["part", "variance"]].sum()
    shares = (sums["part"] / sums["variance"]).dropna()
    text = listed([f"{percent(share)} in {name}" for name, share in shares.items()])
    if len(shares) > _MOST_NAMED:
        text = f"from {percent(shares.min())} to {percent(shares.max())}, by coordinate"
    links = fit_of(model).transform.standardiser.links
    if text and links:
        whose = "" if len(links) == len(shares) else f" for {listed(list(links))}"
        text += f", on the link's scale{whose}"
    return text


def _others(outcome: Outcome) -> Iterator[tuple[str, str]]:
    if aspects := outcome.model.results_.alternatives().columns[1:].tolist():
        ways = " or ".join(f"by {aspect}" for aspect in aspects)
        text = f"Judged {ways} alone, the curves fall into other groups that are clearly apart"
        yield "Other groupings", f"{text}; see below."
