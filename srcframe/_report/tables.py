"""The tables of a report, each cut to a length that can be read."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from srcframe._errors import listed
from srcframe._estimators.fitted import fit_of
from srcframe._report.captions import on_link
from srcframe._report.markup import Html, join, prose, table, tag
from srcframe._report.odds import odds_ratios
from srcframe._results.choice import score_name
from srcframe._runs.outcome import Outcome

MOST_ROWS = 20
_HEADS = {
    "n_clusters": "Clusters",
    "n_subjects": "Subjects",
    "n_parameters": "Parameters",
    "log_likelihood": "Log-likelihood",
    "p_value": "p-value",
    "adjusted_p_value": "Adjusted p-value",
    "selected": "Chosen",
    "best": "Kept",
}
_MEANINGS = {
    "gain_sd": " `gain_sd` is that of the factor on the template: 0.1 means sizes vary by 10%.",
    "offset_sd": " `offset_sd` is that of a curve's level.",
    "spread": " A cluster's `spread` multiplies the standard deviations of noise and amplitude.",
    "outlier_fraction": " `outlier_fraction` is the weight of a wider spread that the model allows "
    "for; it counts no subjects.",
}


def planned(outcome: Outcome) -> Iterator[tuple[str, str, Callable[[], Html]]]:
    """The kind, the title and the maker of each table that the fit has."""
    effects, summary = outcome.effects, outcome.summary
    has_effects = effects is not None and (effects["term"] != "(intercept)").any()
    # A classifier and a hard assignment are certain by construction.
    is_soft = summary["decided_by"] != "labels" and not fit_of(outcome.model).model.hard
    has_doubt = is_soft and summary["entropy"] is not None
    for kind, title, make, is_wanted in (
        ("classification", "How sure the memberships are", _classification, has_doubt),
        ("confusion", "Cross-validated confusion", _confusion, summary["decided_by"] == "labels"),
        ("effects", "Covariate effects", _effects, has_effects),
        ("outliers", "Outliers", _outliers, summary["n_outliers"]),
        ("wild_values", "Wild values", _wild_values, summary["n_wild_values"]),
        ("variation", "Sources of variation", _variation, True),
        (
            "gaps",
            "The evidence for each pair",
            _separation,
            len(outcome.model.results_.separation()),
        ),
        ("scores", "The numbers tried", _selection, len(summary["n_clusters_tried"]) > 1),
        ("starts", "Starting points", _starts, True),
        ("variances", "Variance parameters", _variances, True),
    ):
        if is_wanted:
            yield kind, title, partial(make, outcome)


def _classification(outcome: Outcome) -> Html:
    summary = outcome.summary
    rows = pd.DataFrame(summary["classification"]).astype(float).head(MOST_ROWS)
    shown = pd.DataFrame({"Assigned to": rows["cluster"], "Subjects": rows["count"]}, dtype=int)
    for k in range(len(rows)):
        shown[f"Cluster {k}"] = ["–" if pd.isna(p) else f"{p:.3f}" for p in rows[f"p_{k}"]]
    text = (
        f"The relative entropy is {summary['entropy']:.3f}, where 1 means that every membership "
        "is certain and 0 that all clusters are equally likely for everyone. Each row gives the "
        "mean probability of each cluster among the subjects assigned to one. High values do not "
        "show that the clusters are real."
    )
    if summary["decided_by"] == "views":
        text += (
            " These probabilities come from comparing the curves with each other, and not from "
            "the likelihood, so they cannot be compared with those of a latent-class model."
        )
    if len(rows) < len(summary["classification"]):
        text += f" Only the first {MOST_ROWS} clusters are shown."
    return join(tag("p", text), table(shown))


def _confusion(outcome: Outcome) -> Html:
    names, found = outcome.summary["classes"], outcome.model.results_.confusion()
    counts = pd.DataFrame(found["count"].to_numpy().reshape(len(names), -1))
    counts.columns = [f"Taken for “{name}”" for name in names]
    counts.insert(0, "true class", names)
    caption = (
        "Each row counts the subjects of one class, by the class that they were taken for when "
        "they were left out of the training. Those on the diagonal were classified rightly."
    )
    return _shown(outcome, "confusion", caption, counts)


def _effects(outcome: Outcome) -> Html:
    rows = odds_ratios(outcome)
    notes = list(dict.fromkeys(filter(None, rows["note"].head(MOST_ROWS))))
    shown = rows[["cluster", "term"]].copy()
    shown["compared_with"] = [
        f"a value {step:g} lower" if pd.notna(step) else baseline
        for step, baseline in zip(rows["step"], rows["baseline"], strict=True)
    ]
    shown["odds_ratio"] = rows["odds_ratio"]
    shown[f"{100 * outcome.level:g}% interval"] = [
        f"none: note {notes.index(note) + 1}" if note in notes else interval
        for interval, note in zip(rows["interval"], rows["note"], strict=True)
    ]
    shown["log_odds_per_unit"], shown["its_standard_error"] = (
        rows["coefficient"],
        rows["standard_error"],
    )
    caption = (
        f"An odds ratio above 1 favours the row's cluster over cluster {outcome.reference}, other "
        "covariates being equal; one below 1 speaks against it. Where the interval includes 1, the "
        "direction is in doubt. These are associations, not causes, and the intervals make no "
        "allowance for looking at many. The whole table has the intercepts too, and gives every "
        "odds ratio for one unit."
    )
    reasons = tag("ol", *(tag("li", prose(note)) for note in notes), class_="aside")
    return join(_shown(outcome, "effects", caption, shown), reasons if notes else "")


def _outliers(outcome: Outcome) -> Html:
    found = outcome.model.results_.memberships().query("outlier")
    shown = found[["subject", "cluster", "misfit"]].astype({"subject": object})
    caption = (
        "Subjects that are far from every cluster, the furthest first. The misfit is the squared "
        "distance from the likeliest cluster, where that of a typical subject is 1."
    )
    return _shown(outcome, "memberships", caption, shown.sort_values("misfit", ascending=False))


def _wild_values(outcome: Outcome) -> Html:
    found = outcome.model.results_.wild_values().drop(columns="cluster")
    caption = (
        "Values that the fit took for errors and left out, as they were given. If they are real, "
        "fit with `noise: gaussian`."
    )
    # As objects, ids and times are not rounded, and so can be looked up in the data.
    return _shown(outcome, "wild_values", caption, found.astype(object))


def _variation(outcome: Outcome) -> Html:
    found, fit = outcome.model.results_.variation(), fit_of(outcome.model)
    parts = ["timing", "amplitude", "noise", "size", "modes"]
    shares = {f"{part} (%)": (100 * found.pop(part)).round().astype("Int64") for part in parts}
    caption = (
        "Why subjects differ from their cluster's template: by being early or late (timing), by "
        "lasting differences in size or shape (amplitude), or from one point to the next (noise)."
    )
    caption += " Timing includes the phase at which a curve starts." * bool(fit.settings.periodic)
    for part, array, cause in (
        ("size", fit.state.parameters.size_covariance, "each curve's gain and offset explain"),
        ("modes", fit.state.parameters.modes, "the learnt modes explain, which can include size"),
    ):
        share = shares.pop(f"{part} (%)")
        if array.size:
            shares[f"amplitude: {part} (%)"] = share
            caption += f" “Amplitude: {part}” is what {cause}; it is counted in the amplitude too."
    if "between_subjects" in found:
        for part in ("between", "within"):
            share = 100 * found.pop(f"{part}_subjects")
            shares[f"{part} subjects (%)"] = share.round().astype("Int64")
        caption += (
            " The last two columns divide the same variance in another way: into what a subject's "
            "trials have in common, and how they differ."
        )
    caption += on_link(fit, "the variance and its shares")
    if names := fit.settings.adjust_for:
        caption += f" The shares include the differences that go with {listed(names)}."
    return _shown(outcome, "variation", caption, found.assign(**shares))


def _separation(outcome: Outcome) -> Html:
    found = outcome.model.results_.separation()
    for name in ("p_value", "adjusted_p_value"):
        found[name] = ["< 0.001" if p < 0.001 else f"{p:.3f}" for p in found[name]]
    caption = (
        "The valley's density is that of the subjects in the emptiest stretch between two "
        "clusters, where 1 is that within the thinner cluster. The p-value is the chance of so "
        "clear a valley if one population was cut in two. A pair is apart if its p-value, "
        "adjusted for the number of pairs, is below 0.005. A pair that is not apart may still be "
        "two groups that overlap."
    )
    if found["criterion_gain"].notna().any():
        caption += (
            " The model fits these curves, so it can show such groups: the criterion gain says how "
            "much better it fits with both clusters than with the two merged. It must exceed what "
            "a skewed population could give, which is about one for each subject."
        )
    return _shown(outcome, "separation", caption, found)


def _selection(outcome: Outcome) -> Html:
    found = outcome.model.results_.selection()
    criterion = score_name(found.pop("criterion")[0])
    caption = f"A row for each number of clusters tried. The lowest {criterion} is best."
    if "clear_splits" in found:
        caption += " A number with no clear split is passed over."
    if found["log_likelihood"].isna().any():
        caption += " The model was fitted only where there is a log-likelihood."
        found["converged"] = (
            found["converged"].astype(object).where(found["log_likelihood"].notna())
        )
    if not found["outlier_clusters"].any():
        del found["outlier_clusters"]
    return _shown(outcome, "selection", caption, found.rename(columns={"score": criterion}))


def _starts(outcome: Outcome) -> Html:
    found = outcome.model.results_.starts()
    found = found[found.pop("n_clusters") == outcome.model.n_clusters_]
    caption = (
        "Below are the runs of EM at the chosen number. Agreement is the adjusted Rand index "
        "with the best run's clusters: 1 is the same grouping, and 0 is chance."
    )
    caption = f"{outcome.summary['evidence']} {caption}"
    if found["n_subjects"].nunique() > 1:
        caption += " Objectives can be compared only between rows with the same number of subjects."
    found = found.drop(columns="converged").rename(columns={"stop": "why_it_stopped"})
    found["why_it_stopped"] = found["why_it_stopped"].replace({"tolerance": "converged"})
    return _shown(outcome, "starts", caption, found.round({"agreement": 3}))


def _variances(outcome: Outcome) -> Html:
    found = outcome.model.results_.variances()
    found = found[~found["parameter"].str.startswith("warp_correlation")]
    is_warp = found["parameter"].str.startswith("warp_sd")
    warps = found[is_warp]
    if fit_of(outcome.model).model.warp.pooled:
        warps = warps[warps["cluster"] == 0].drop(columns="cluster")
    # The warps come last, as they may have more rows than are shown.
    found = pd.concat([found[~is_warp], warps])
    fit = fit_of(outcome.model)
    unit = "in each coordinate's unit"
    if links := list(fit.transform.standardiser.links):
        linked = f"on the link's scale for {listed(links)}"
        is_all = len(links) == len(fit.sample.curves.coordinates)
        unit = linked if is_all else f"{linked} and otherwise {unit}"
    caption = (
        f"Standard deviations of the noise, the amplitude and any offset, {unit}, and of the "
        "warps' parameters, in aligned time. The range is how long a departure from the template "
        "lasts. Dates and clock times count in seconds. The warps' correlations are left out."
    )
    if names := fit.settings.adjust_for:
        caption += f" Warps, gains and offsets vary by this much at equal {listed(names)}."
    caption += "".join(text for name, text in _MEANINGS.items() if name in set(found["parameter"]))
    if {"gain_sd", "offset_sd"} <= set(found["parameter"]):
        caption += (
            " A curve's level is taken at a value of 0, so for curves far from 0 much of "
            "`offset_sd` comes from the gain."
        )
    if found["at_bound"].notna().any():
        caption += " A value at a bound is no estimate: the data would take it further."
    if fit.model.noise_floor.any():
        caption += " The noise is held at or above a floor, so it may exceed the measuring error."
    return _shown(outcome, "variances", caption, found)


def _shown(outcome: Outcome, name: str, caption: str, frame: pd.DataFrame) -> Html:
    home = f"{name}.csv" if outcome.has_files else f"model.results_.{name}()"
    cut = f"The first {MOST_ROWS} of {len(frame):,} rows. " * (len(frame) > MOST_ROWS)
    frame = frame.head(MOST_ROWS).dropna(axis=1, how="all")
    heads = {
        key: _HEADS.get(key, key[0].upper() + key[1:].replace("_", " "))
        for key in frame
        if key[0].islower()
    }
    return join(
        tag("p", prose(caption)),
        table(frame.rename(columns=heads)) if len(frame) else "",
        tag("p", cut, "The whole table is in ", tag("code", home), ".", class_="aside"),
    )
