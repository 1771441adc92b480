"""What was found, in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srcframe._errors import listing
from srcframe._estimators.fitted import fit_of
from srcframe._report.markup import Html, count, join, listed, number, percent, prose, tag
from srcframe._report.members import SURE
from srcframe._report.odds import odds_ratios
from srcframe._results.choice import chooser, numbers_text, score_name
from srcframe._runs.outcome import Outcome

_MOST_NAMED = 6


def headline(outcome: Outcome) -> str:
    sizes = outcome.summary["cluster_sizes"]
    subjects, total = count(sum(sizes), "subject"), sum(map(bool, sizes))
    if outcome.summary["decided_by"] == "labels" and total > 1:
        return f"{subjects} in {total} classes"
    return f"{subjects} in {count(total, 'cluster')}"


def findings(outcome: Outcome) -> Html:
    points = [*_number(outcome), *_trust(outcome), *_left_aside(outcome), *_timing(outcome)]
    points += [*_size_and_shape(outcome), *_covariates(outcome)]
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
    summary, tried = outcome.summary, outcome.model.selection_["n_clusters"].tolist()
    sizes, chosen = summary["cluster_sizes"], summary["n_clusters"]
    if chosen == 1:
        text = "All subjects share one mean curve."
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
    if len(tried) > 1 or chosen > 1:
        yield "Evidence", summary["evidence"]


def _choice(outcome: Outcome) -> str:
    summary = outcome.summary
    chosen, tried = summary["n_clusters"], summary["n_clusters_tried"]
    if len(tried) == 1:
        return (
            "The number of clusters was set in advance, and not tested against others. To have it "
            "chosen, fit with `n_clusters: auto`."
        )
    scores = outcome.model.selection_.set_index("n_clusters")["score"]
    judge = chooser(summary["criterion"])
    text = f"Of the numbers tried ({numbers_text(tried)}), {judge} chose {chosen}"
    if pd.notna(scores[chosen]):
        text += f" ({score_name(summary['criterion'])} {number(scores[chosen])}; lower is better)"
    text += "."
    if rivals := summary["runners_up"]:
        named = listed([f"{k} ({number(scores[k])})" for k in rivals])
        text += f" The runner-up is {named}" if len(rivals) == 1 else f" The runners-up are {named}"
        text += (
            ", clearly behind." if summary["is_clear_choice"] else ", so the choice is not clear."
        )
    if better := [str(k) for k in scores.index[scores < scores[chosen]]]:
        text += (
            f" The score is better at {listed(better)}, but there some clusters overlap or hold "
            "only outliers."
        )
    elif chosen == max(tried):
        text += f" No more than {chosen} were tried, so more may fit better still."
    return text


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
    text += (
        "That says how well the comparisons agree"
        if is_by_views
        else "That takes the model as right"
    )
    text += ", and does not show that the clusters are real."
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
            f"{listed(named)}. A typical subject has a misfit of 1. An outlier is counted in its "
            "likeliest cluster, but its probabilities mean little: check its units and times."
        )
        yield "Outliers", text
    if total := outcome.summary["n_wild_values"]:
        owners = count(outcome.model.results_.wild_values()["subject"].nunique(), "subject")
        text = f"The fit left out {count(total, 'wild value')} of {owners}; see Checks."
        yield "Wild values", text


def _timing(outcome: Outcome) -> Iterator[tuple[str, str]]:
    fit = fit_of(outcome.model)
    causes = ["the phase at which a curve starts"] * bool(fit.settings.periodic)
    causes += ["being early or late"] * bool(fit.model.warp.n_parameters())
    if not causes:
        yield "Timing", "The curves were not aligned: this model has no warps."
    elif text := _share(outcome, "timing"):
        verb = "explains" if len(causes) == 1 else "explain"
        yield "Timing", f"Of the variation within clusters, {listed(causes)} {verb} {text}."


def _size_and_shape(outcome: Outcome) -> Iterator[tuple[str, str]]:
    parameters = fit_of(outcome.model).state.parameters
    if parameters.size_covariance.size and (text := _share(outcome, "size")):
        yield "Size", f"Of the variation within clusters, overall size or level explains {text}."
    if (total := parameters.modes.shape[1]) and (text := _share(outcome, "modes")):
        modes = f"{count(total, 'learnt mode')} of shape explain{'s' * (total == 1)}"
        yield "Shape", f"Of the variation within clusters, {modes} {text}."


def _share(outcome: Outcome, part: str) -> str:
    """A part's share of the variance in each coordinate, over all clusters; empty if undefined."""
    model = outcome.model
    split = model.results_.variation()
    weights = split["variance"] * model.responsibilities_.sum(axis=0)[split["cluster"]]
    sums = split.assign(part=split[part] * weights, variance=weights)
    sums = sums.groupby("coordinate", sort=False)[["part", "variance"]].sum()
    shares = (sums["part"] / sums["variance"]).dropna()
    text = listed([f"{percent(share)} in {name}" for name, share in shares.items()])
    if len(shares) > _MOST_NAMED:
        text = f"from {percent(shares.min())} to {percent(shares.max())}, by coordinate"
    return text


def _covariates(outcome: Outcome) -> Iterator[tuple[str, str]]:
    if outcome.effects is None or not len(rows := odds_ratios(outcome).dropna(subset="cluster")):
        return
    clear = rows[(rows["lower"] > 0) | (rows["upper"] < 0)]
    level, lacking = f"{100 * outcome.level:g}%", int(rows["standard_error"].isna().sum())
    parts = []
    for row in clear.head(3).itertuples():
        who = f"A rise of {row.step:g} in {row.term}"
        if pd.notna(row.baseline):
            who = f"{row.term}, compared with {row.baseline},"
        parts.append(
            f"{who} goes with {number(row.odds_ratio)} times the odds of cluster {row.cluster} "
            f"against cluster {row.reference} ({level} interval {row.interval})."
        )
    if len(clear) > 3:
        parts.append(f"In all, {len(clear)} of {len(rows)} intervals exclude 1; see Covariates.")
    if not len(clear) and lacking < len(rows):
        parts.append(f"No covariate has a clear effect: each {level} interval includes 1.")
    if lacking:
        which = f" for {lacking} of the {len(rows)} effects" * (lacking < len(rows))
        parts.append(f"No interval can be trusted{which}; the table of effects says why.")
    yield "Covariates", " ".join(parts)
