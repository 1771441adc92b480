"""Each kind of sentence in the report, recomputed from the raw curves of several data sets."""

import re
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from complications import hump, plain
from known_populations import blends, crossed
from report_page import Page
from srcframe import SRC, Curves
from srcframe._charts.contrasts import Contrasts
from srcframe._charts.view import View
from srcframe._report.differences import sentences
from srcframe._report.verdict import verdict
from srcframe._results.choice import passed_over
from support import PUBLIC_DATA, public_set

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
NUMBER = r"(−?[\d.,]*\d)"


class Report(NamedTuple):
    raw: pd.DataFrame
    """The observed values, by subject and time."""
    model: SRC
    text: str
    cards: dict

    def by_cluster(self, by_subject):
        clusters = self.model.results_.memberships().set_index("subject")["cluster"]
        return by_subject.groupby(clusters)


def three_delays():
    rng, groups = np.random.default_rng(0), np.arange(45) % 3
    centres = 0.4 + 0.1 * groups[:, None] + rng.normal(0, 0.01, (45, 1))
    values = hump(np.linspace(0, 1, 50), centres, 0.25) + rng.normal(0, 0.02, (45, 50))
    age = pd.DataFrame({"age": rng.uniform(0, 10, 45) + 20 * (groups == 2)})
    return Curves.from_arrays(values), age, {"n_clusters": 3, "cluster_by": "timing"}


def three_shapes():
    rng = np.random.default_rng(0)
    values, groups = plain(rng, (14, 12, 10))
    values += rng.normal(0, 0.04, values.shape) - 2.0 * (groups[:, None] == 1)
    values[0] += rng.normal(0, 0.3, values.shape[1])
    return (
        Curves.from_arrays(values),
        pd.DataFrame({"dose": rng.normal(size=36)}),
        {"n_clusters": 3},
    )


def visits():
    """Those who rise fastest leave first."""
    rng = np.random.default_rng(0)
    slopes = rng.normal(np.arange(70) % 2, 0.2)
    times = [
        np.arange(float(n)) for n in np.clip(10 - 5 * slopes + rng.normal(0, 2, 70), 1, 10) // 1
    ]
    values = [b * t + rng.normal(0, 0.2, len(t)) for b, t in zip(slopes, times, strict=True)]
    return Curves.from_arrays(values, times), None, {"n_clusters": 2}


def public(name, n_clusters, covariates=None):
    if not PUBLIC_DATA.exists():
        pytest.skip("the public data are absent")
    curves, subjects = public_set(name)
    return curves, covariates and subjects[covariates], {"n_clusters": n_clusters}


SETS = {
    "delays": three_delays,
    "shapes": three_shapes,
    "visits": visits,
    "crossed": lambda: (Curves.from_arrays(crossed(0)[0]), None, {"cluster_by": "size"}),
    "blends": lambda: (
        Curves.from_arrays(blends(0, 60)),
        None,
        {"n_clusters": 3, "views": "always"},
    ),
    "growth": lambda: public("growth", 2),
    "weather": lambda: public("weather", 4, ["latitude"]),
}
_QUICK = ("delays", "shapes", "visits")


@pytest.fixture(
    scope="module",
    params=[pytest.param(name, marks=[pytest.mark.slow] * (name not in _QUICK)) for name in SETS],
)
def report(request, tmp_path_factory):
    curves, covariates, settings = SETS[request.param]()
    model = SRC(**settings).fit(curves, covariates)
    subjects = np.repeat(curves.ids, np.diff(curves.offsets))
    raw = pd.DataFrame(curves.values, [subjects, curves.times], list(curves.coordinates))
    text = Page.of(model, tmp_path_factory.mktemp("report")).text
    assert "could not be made" not in text
    return request.param, Report(raw, model, text, sentences(Contrasts(View(model)))), covariates


def value(text):
    return float(text.replace("−", "-").replace(",", ""))


def compared(clause, k, count):
    """The sign that a clause claims for cluster k less each cluster that it names."""
    pattern = r"(\w+) than in (the other clusters|clusters? [\d, and]+)"
    for word, whom in re.findall(pattern, clause):
        others = set(range(count)) - {k} if "other" in whom else map(int, re.findall(r"\d+", whom))
        yield from ((j, 1 if word in ("higher", "wider", "later") else -1) for j in others)


def test_levels_and_ranges(report):
    _, found, _ = report
    subjects, seen = found.raw.groupby(level=0), 0
    ranges = (subjects.max() - subjects.min()).where(subjects.count() > 1)
    for k, card in found.cards.items():
        pattern = rf"subjects' (average level|range)(?: of (\w+))? is {NUMBER}, (.*?\)\.)"
        for kind, name, own, clause in re.findall(pattern, card):
            table = ranges if kind == "range" else subjects.mean()
            medians = found.by_cluster(table[name or table.columns[0]]).median()
            assert value(own) == pytest.approx(medians[k], rel=0.01)
            for j, sign in compared(clause, k, len(medians)):
                assert np.sign(medians[k] - medians[j]) == sign
                seen += 1
    assert seen or report[0] in ("delays", "blends")


def test_a_cluster_far_below_all_others_is_said_to_be(report):
    _, found, _ = report
    for _, levels in found.raw.groupby(level=0).mean().items():
        quartiles = found.by_cluster(levels).quantile([0.25, 0.75]).unstack()
        k = quartiles[0.75].idxmin()
        if quartiles[0.25].drop(k).min() - quartiles[0.75][k] > 0.2 * found.raw[levels.name].std():
            whom = "the other clusters" if len(quartiles) > 2 else "cluster"
            assert f"which is lower than in {whom}" in found.cards[k]


def test_earlier_and_later(report):
    """The mean curve of an earlier cluster must be moved later to fit that of the other."""
    name, found, _ = report
    table, seen = found.raw.iloc[:, 0].unstack(), 0
    means = found.by_cluster(table).mean().to_numpy()
    for k, card in found.cards.items():
        for clause in re.findall(r"rises and falls come .*?\)\.", card):
            for j, sign in compared(clause, k, len(means)):
                own, other = ((m - m.mean()) / m.std() for m in means[[k, j]])
                assert np.sign((other - own) @ np.gradient(own + other)) == sign
                seen += 1
    assert seen == 6 or name != "delays"


def test_where_the_templates_differ(report):
    name, found, _ = report
    pattern = rf"template of (\w+) is up to {NUMBER} (\w+) from time {NUMBER} to {NUMBER}"
    for k, card in found.cards.items() if name != "visits" else ():
        if match := re.search(pattern, card):
            coordinate, size, word, first, last = match.groups()
            table, is_own = found.raw[coordinate].unstack(), found.model.labels_ == k
            table = table.loc[found.model.results_.memberships()["subject"]]
            gaps = (table[is_own].mean() - table[~is_own].mean()).loc[value(first) : value(last)]
            assert np.sign(gaps.mean()) == (1 if word == "higher" else -1)
            assert 0.5 < abs(gaps.mean()) / value(size) < 1.05  # it is at least half as wide there
        else:
            assert "throughout" in card


def test_the_share_of_timing_is_what_alignment_removes(report):
    name, found, _ = report
    claimed = re.search(r"being early or late explains <?(\d+)%", found.text)[1]
    coordinate, results = found.raw.columns[0], found.model.results_
    clusters, aligned = results.memberships().set_index("subject")["cluster"], results.aligned()
    aligned, observed = aligned[aligned["coordinate"] == coordinate], found.raw[coordinate]
    owners = clusters[observed.index.get_level_values(0)].to_numpy()
    before = observed - observed.groupby([owners, observed.index.get_level_values(1)]).transform(
        "mean"
    )
    after = 0.0
    for k, own in aligned.groupby(clusters[aligned["subject"]].to_numpy()):
        template = results.templates()
        template = template[(template["cluster"] == k) & (template["coordinate"] == coordinate)]
        expected = np.interp(own["template_time"], template["template_time"], template["value"])
        after += np.sum((own["value"] - expected) ** 2)
    removed = max(1 - after / np.sum(before**2), 0)
    assert int(claimed) / 100 == pytest.approx(removed, abs=0.15 if name == "visits" else 0.06)


def test_the_tables_variances_are_those_of_the_observed_curves(report):
    name, found, _ = report
    for row in found.model.results_.variation().itertuples():
        groups = found.by_cluster(found.raw[row.coordinate].unstack())
        table = groups.get_group(row.cluster)
        # A template is smoother than a few curves' mean, and allows for dropout.
        most = 1.6 if name == "visits" else 1.3
        assert 0.9 < row.variance / np.nanmean((table - table.mean()) ** 2) < most


def test_an_unclear_number_of_clusters_and_many_doubtful_members_are_in_the_verdict():
    shares = np.array([[0.95, 0.05], [0.6, 0.4], [0.3, 0.7], [0.1, 0.9]])
    model = SimpleNamespace(labels_=shares.argmax(axis=1), responsibilities_=shares)
    summary = {"verdict": "supported", "verdict_text": "", "is_clear_choice": False, "runner_up": 3}
    text = str(verdict(SimpleNamespace(model=model, summary=summary)))
    assert "The number of clusters is not clear: 3 is about as good." in text
    assert "For 2 of the 4 subjects, the cluster is in doubt." in text


def test_the_verdict_comes_first_and_doubt_is_counted(report):
    name, found, _ = report
    summary, doubtful = found.model.results_.summary(), found.model.responsibilities_.max(1) < 0.8
    top, methods = (
        found.text.split("Clusters" + "The clusters hold")[0],
        found.text.split("A draft")[1],
    )
    assert f"The clusters are {summary['verdict']}. {summary['verdict_text']}" in top
    assert f"The clusters were {summary['verdict']}" in methods
    assert (f"For {doubtful.sum()} of the" in top) == (doubtful.mean() >= 0.25)
    known = {"blends": "unsupported"} | dict.fromkeys(["delays", "shapes", "crossed"], "supported")
    assert summary["verdict"] == known.get(name, summary["verdict"])


def test_covariates(report):
    name, found, covariates = report
    pattern = rf"sets cluster (\d) apart completely: it is {NUMBER} to {NUMBER} there"
    match = re.search(pattern, found.text)
    assert bool(match) == (name in ("delays", "weather"))
    assert ("No covariate has a clear effect" in found.text) == (name == "shapes")
    if match:
        values, is_own = covariates.iloc[:, 0], found.model.labels_ == int(match[1])
        ends = values[is_own].min(), values[is_own].max()
        assert [value(match[2]), value(match[3])] == pytest.approx(ends, rel=0.01)
        assert not values[~is_own].between(*ends).any()


def test_outliers_dropout_and_typical_members(report):
    name, found, _ = report
    flagged = found.model.results_.memberships()["outlier"].sum()
    assert ("No subject is far from every cluster" in found.text) == (flagged == 0)
    assert flagged or name != "shapes"
    assert ("it counts no subjects" in found.text) == ("outlier_fraction" in found.text)
    assert "mean curve" not in found.text
    assert ("also those not observed at that time" in found.text) == (name == "visits")
    assert "time_scale: subject" not in found.text
    counts = found.raw.groupby(level=0).size()
    medians, counts = found.by_cluster(counts).median(), counts.rename(index=str)
    for k, names in enumerate(re.findall(r"Most typical(.*?)Most doubtful", found.text)):
        assert counts[names.split(", ")].min() >= 0.9 * medians[k]


def test_a_better_score_that_was_passed_over_gets_its_reason():
    rows = [
        {"n_clusters": 3, "score": 9.0, "outlier_clusters": 0, "selected": False},
        {"n_clusters": 4, "score": 1.0, "outlier_clusters": 1, "selected": False},
        {"n_clusters": 5, "score": 5.0, "outlier_clusters": 0, "selected": True},
    ]
    rows = [row | {"criterion": "bic", "log_likelihood": 0.0} for row in rows]
    (sentence,) = passed_over(rows)
    unscored = rows[0] | {"n_clusters": 2, "score": None, "log_likelihood": None}
    assert next(passed_over([unscored, *rows])).startswith("Numbers below 3 were not scored")
    assert sentence.startswith("The score is better at 4, but one of its clusters holds only")
