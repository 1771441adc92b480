"""A methods paragraph from the settings that ran, and its references."""

from collections.abc import Iterator
from typing import Any

from srcframe._errors import listed
from srcframe._estimators.fitted import fit_of
from srcframe._prepare.cohorts import is_cohort
from srcframe._report.captions import has_dropout, limits_text
from srcframe._report.cycles import cycle_methods
from srcframe._report.group_tests import group_methods
from srcframe._report.markup import Html, count, join, tag
from srcframe._results.choice import numbers_text, passed_over
from srcframe._results.verdict import evidence_sentences
from srcframe._rules import CLEAR_P
from srcframe._runs.outcome import Outcome
from srcframe._selection.count import EIGENGAP, SEPARATION
from srcframe._selection.fit import Fit

_REFERENCES = {
    "Benjamini and Hochberg, 1995": "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society, Series B, 57(1), 289–300.",
    "Dempster et al., 1977": "Dempster, A. P., Laird, N. M. and Rubin, D. B. (1977). Maximum "
    "likelihood from incomplete data via the EM algorithm. Journal of the Royal Statistical "
    "Society, Series B, 39(1), 1–38.",
    "Eilers and Marx, 1996": "Eilers, P. H. C. and Marx, B. D. (1996). Flexible smoothing with "
    "B-splines and penalties. Statistical Science, 11(2), 89–121.",
    "Hennig, 2007": "Hennig, C. (2007). Cluster-wise assessment of cluster stability. "
    "Computational Statistics & Data Analysis, 52(1), 258–271.",
    "Hubert and Arabie, 1985": "Hubert, L. and Arabie, P. (1985). Comparing partitions. Journal "
    "of Classification, 2(1), 193–218.",
    "Hyman, 1983": "Hyman, J. M. (1983). Accurate monotonicity preserving cubic interpolation. "
    "SIAM Journal on Scientific and Statistical Computing, 4(4), 645–654.",
    "Nichols and Holmes, 2002": "Nichols, T. E. and Holmes, A. P. (2002). Nonparametric "
    "permutation tests for functional neuroimaging: a primer with examples. Human Brain Mapping, "
    "15(1), 1–25.",
    "Schwarz, 1978": "Schwarz, G. (1978). Estimating the dimension of a model. The Annals of "
    "Statistics, 6(2), 461–464.",
    "von Luxburg, 2007": "von Luxburg, U. (2007). A tutorial on spectral clustering. Statistics "
    "and Computing, 17(4), 395–416.",
    "Wood and Fasiolo, 2017": "Wood, S. N. and Fasiolo, M. (2017). A generalized Fellner-Schall "
    "method for smoothing parameter optimization with application to Tweedie location, scale and "
    "shape models. Biometrics, 73(4), 1071–1081.",
    "Zeng et al., 2019": "Zeng, P., Shi, J. Q. and Kim, W.-S. (2019). Simultaneous registration "
    "and clustering for multidimensional functional data. Journal of Computational and Graphical "
    "Statistics. doi:10.1080/10618600.2019.1607744.",
}
# The built-in plug-ins in words, with their options filled in. Any other goes by its name.
_PHRASES = {
    ("warp", "shift"): "a shift",
    ("warp", "linear"): "a shift and a change of pace",
    ("warp", "hermite"): "a monotone cubic warp (Hyman, 1983) with {anchors} anchors and "
    "{ends} ends",
    ("kernel", "matern"): "a Gaussian process with a Matérn kernel of smoothness {smoothness:g}",
    ("kernel", "brownian"): "a Gaussian process with a Brownian kernel",
    ("allocation", "logit"): "a multinomial logit with a ridge penalty of {ridge:g}",
    ("allocation", "potts"): "a Potts model",
    ("criterion", "bic"): "the Bayesian information criterion (Schwarz, 1978)",
    ("criterion", "aic"): "Akaike's information criterion",
    ("criterion", "aicc"): "the corrected Akaike information criterion",
    ("criterion", "icl"): "the integrated completed likelihood",
}


def methods(outcome: Outcome) -> Html:
    fit = fit_of(outcome.model)
    settings = fit.settings.for_count(outcome.model.n_clusters_).model_dump()
    parts = (_data, _model, _estimation, _clusters)
    text = " ".join(sentence for part in parts for sentence in part(outcome, settings))
    text = " ".join([text, *group_methods(outcome)])
    cited = (tag("li", whole) for short, whole in _REFERENCES.items() if short in text)
    advice = "A draft for a paper, made from the settings that ran. Check it against your study."
    return join(tag("p", advice, class_="aside"), tag("p", text), tag("ul", *cited, class_="aside"))


def _phrase(seam: str, settings: dict[str, Any]) -> str:
    options = settings[seam]
    words = _PHRASES.get((seam, options["name"]), f"the {seam} “{{name}}”").format(**options)
    return words.replace(" 1 anchors", " 1 anchor")


def _data(outcome: Outcome, settings: dict[str, Any]) -> Iterator[str]:
    summary, sample = outcome.summary, fit_of(outcome.model).sample
    names = summary["coordinates"]
    what = listed(names) if len(names) <= 6 else count(len(names), "coordinate")
    yield (
        f"Curves of {what} from {count(summary['n_subjects'], 'subject')} were analysed with "
        f"srcframe {summary['versions'].get('srcframe', '')}, which extends the mixture model for "
        "simultaneous registration and clustering (Zeng et al., 2019)."
    )
    yield from cycle_methods(outcome)
    if sample.trials is not None:
        yield f"Each of the {len(sample.curves):,} trials was a curve in its subject's cluster."
    if wild := summary["n_wild_values"]:
        yield f"Screening for gross errors left out {count(wild, 'value')}."
    if steps := [f"“{step['name']}”" for step in settings["preprocess"]]:
        yield f"The curves were preprocessed by {', then '.join(steps)}."
    if settings["time_scale"] == "subject":
        yield "Time was expressed as a fraction of each curve's duration."
    fit = fit_of(outcome.model)
    if links := fit.transform.standardiser.links:
        ends = listed([f"{name} ({limits_text(link)})" for name, link in links.items()])
        yield (
            f"The values of {ends} were modelled through an angular link, the arcsine of the "
            "square root of a value's share of the scale"
            + ", or a square root where one side was open"
            * any(None in (link.floor, link.ceiling) for link in links.values())
            + ". Their templates were transformed back, and are medians; offsets, modes and "
            "variances are on the link's scale."
        )
    if has_dropout(fit):
        yield (
            "Not every subject was observed throughout. "
            + ("Any dropout was" if is_cohort(sample.curves) else "The missing parts were")
            + " taken to be ignorable (missing at random): whether a value is missing may depend "
            "on the values that were observed, but not on the missing value itself."
        )


def _model(outcome: Outcome, settings: dict[str, Any]) -> Iterator[str]:
    fit, variation = fit_of(outcome.model), settings["variation"]
    whose = "All clusters shared one" if settings["template"]["shared"] else "Each cluster had a"
    yield (
        f"{whose} template, a penalised {'cyclic ' * bool(settings['periodic'])}cubic B-spline "
        f"(Eilers and Marx, 1996) with {count(settings['template']['knots'], 'interior knot')}."
    )
    if settings["template"]["penalty"] == "estimate":
        yield "The weight of the penalty was estimated from the data (Wood and Fasiolo, 2017)."
    timing = [_phrase("warp", settings)] * bool(fit.model.warp.n_parameters())
    timing += ["a free phase"] * bool(settings["periodic"]) + ["a free shift"] * (
        variation["shift"] is True
    )
    yield (
        f"Each curve was aligned to it by {', and by '.join(timing)}."
        if timing
        else "The curves were not aligned."
    )
    parts = [f"a random {name}" for name in ("gain", "offset") if variation[name] is True]
    if modes := fit.state.parameters.modes.shape[1]:
        parts.append(f"{count(modes, 'learnt mode')} of variation")
    parts += [_phrase("kernel", settings)] * (settings["kernel"]["name"] != "white")
    text = f"Departures from the template were modelled by {listed([*parts, 'white noise'])}"
    held = "the noise's standard deviation was held at or above {:g} times that between subjects"
    if floor := settings["noise_floor"]:
        text += f"; {held.format(floor)}"
    yield f"{text}."
    if (own := fit.settings.for_search().noise_floor) != floor and outcome.model.n_clusters_ > 1:
        yield f"In the search for clusters, {held.format(own)}."
    if fit.state.parameters.has_subject_level:
        shared = ["warp"] * bool(fit.model.n_warp_parameters)
        shared += [name for name in ("gain", "offset") if variation[name] is True]
        shared += ["smooth shape"] * bool(fit.state.parameters.subject_shapes.size)
        if shared:
            yield f"The trials of a subject varied about its own random {listed(shared)}."
        yield "The templates' bands used cluster-robust errors, with the subject as the unit."
    if names := settings["adjust_for"]:
        moved = ["warp"] * bool(fit.model.n_warp_parameters)
        moved += [name for name in ("gain", "offset") if variation[name] is True]
        if moved:
            yield (
                f"The mean of each curve's {listed(moved)} depended linearly on {listed(names)}, "
                "with the same effects in every cluster, so that templates are those at the "
                "covariates' average. The effects have Student's intervals with the subject as "
                "the unit, from the larger of a model-based and a sandwich standard error."
            )
    if variation["spread"] is True:
        yield "Each cluster had its own scale for these departures."
    if variation["outliers"]:
        yield "A heavy-tailed component gave outlying subjects less weight."
    ignored = fit.model.allocation.ignores
    inputs = [*fit.transform.encoding.names] * ("covariates" not in ignored)
    if fit.sample.data.cohort.neighbours is not None and "neighbours" not in ignored:
        inputs.append("the clusters of a subject's neighbours")
    if inputs and outcome.model.n_clusters_ > 1:
        yield (
            f"The probability of each cluster depended on {listed(inputs)}, through "
            f"{_phrase('allocation', settings)}."
        )


def _estimation(outcome: Outcome, settings: dict[str, Any]) -> Iterator[str]:
    fit = fit_of(outcome.model)
    starts = [row for row in fit.starts if row["n_clusters"] == outcome.model.n_clusters_]
    text = "Parameters were estimated by the EM algorithm (Dempster et al., 1977)"
    text += " with hard assignment" * (settings["assignment"] == "hard")
    how = "adaptive quadrature" if fit.model.integrates_warps else "a Laplace approximation"
    text += f", with the warps integrated out by {how}" * bool(fit.model.m)
    if starts[0]["origin"] == "given":
        text += ", from a given partition"
    elif starts[0]["origin"] not in ("labels", "partition") and outcome.model.n_clusters_ > 1:
        text += f", from {count(min(settings['n_starts'], len(starts)), 'start')}"
    yield f"{text} (random seed {settings['random_state']})."
    if fit.model.integrates_warps:
        yield "Templates were estimated by maximum likelihood, and not as means of aligned curves."
    if fit.sample.data.cohort.weights is not None:
        yield "Subjects were weighted."
    if not outcome.summary["converged"]:
        yield f"The algorithm had not converged after {count(settings['max_iter'], 'iteration')}."


def _clusters(outcome: Outcome, settings: dict[str, Any]) -> Iterator[str]:
    summary, fit = outcome.summary, fit_of(outcome.model)
    chosen, tried = summary["n_clusters"], summary["n_clusters_tried"]
    views = listed(list(dict.fromkeys(view.name for view in fit.settings.listed_views)))
    if summary["decided_by"] == "labels":
        sources = ["the likelihood"] * (fit.mixture is not None or fit.is_of_earlier_format)
        sources += [f"kernel ridge regression on distances between curves ({views})"] * bool(views)
        yield (
            f"The clusters were the {chosen} given classes. The classifier used {listed(sources)}. "
            + (
                "Its cross-validated accuracy is optimistic, as the same scores set its weights."
                if fit.is_of_earlier_format
                else "Its accuracy was measured by five-fold cross-validation of all these steps."
            )
        )
    elif len(tried) == 1:
        yield f"The number of clusters was set to {chosen}."
    else:
        by = _phrase("criterion", settings)
        if summary["criterion"] == EIGENGAP:
            by = "the eigengap of graphs of nearest neighbours (von Luxburg, 2007)"
        elif summary["criterion"] == SEPARATION:
            by = "the evidence for gaps between the clusters"
        yield f"The number of clusters, {chosen}, was chosen from {numbers_text(tried)} by {by}."
        yield from passed_over(fit.selection) if chosen > 1 else ()
    if fit.classes and summary["decided_by"] != "labels":
        yield "Subjects with a known class were held in it."
    if summary["decided_by"] == "views":
        yield (
            "The memberships came from spectral clustering (von Luxburg, 2007) of graphs of "
            f"nearest neighbours under several distances ({views}), and were held fixed while the "
            "model was fitted."
        )
        if fit.is_of_earlier_format:
            yield "The model's own partition had a vote beside those graphs."
    if (aspect := settings["cluster_by"]) != "any" and summary["decided_by"] == "views":
        yield f"These distances were in {aspect} alone, as dynamic time warping set it apart."
    yield from _separation(fit)
    if resamples := settings["n_resamples"]:
        yield (
            f"Stability was measured by each cluster's mean Jaccard index (Hennig, 2007) over "
            f"{count(resamples, 'fit')} to random two thirds of the subjects."
        )
    if "adjusted_rand_index" in summary:
        yield (
            "Agreement with the known groups was measured by the adjusted Rand index (Hubert and "
            "Arabie, 1985)."
        )


def _separation(fit: Fit) -> Iterator[str]:
    if fit.separation is None or len(fit.selection) == fit.state.n_clusters == 1:
        return
    if fit.state.n_clusters == 1:
        yield "No distinct groups were found."
        return
    yield (
        "Neighbouring clusters were tested for a valley in the density of subjects between them, "
        "with p-values calibrated on simulated single populations, and a false discovery rate of "
        f"{CLEAR_P:g} (Benjamini and Hochberg, 1995)."
    )
    if any(pair.criterion_gain is not None for pair in fit.separation.pairs):
        yield "Pairs without a clear valley were also merged, and the two fits compared."
    yield f"The clusters were {fit.separation.verdict} as distinct groups."
    yield from evidence_sentences(fit.separation)
