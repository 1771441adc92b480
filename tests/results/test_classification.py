"""The entropy and the classification table, in the summary and in the report."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import entropy

from known_groups import FLAT, overlapping
from srcframe import SRC, write_report
from srcframe._results.classification import classification_summary

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


@pytest.mark.parametrize("views", ["none", pytest.param("always", marks=pytest.mark.slow)])
def test_they_follow_from_the_table_of_memberships(views):
    results = SRC(**FLAT, views=views).fit(overlapping(0, n_subjects=60)[0]).results_
    summary, members = results.summary(), results.memberships()
    wanted = 1 - entropy(members[["p_0", "p_1"]], base=2, axis=1).mean()
    assert summary["entropy"] == pytest.approx(wanted)
    found = pd.DataFrame(summary["classification"]).set_index("cluster")
    assert found.pop("count").tolist() == summary["cluster_sizes"]
    np.testing.assert_allclose(found, members.groupby("cluster")[["p_0", "p_1"]].mean())


def test_one_cluster_has_no_entropy_and_an_empty_one_has_no_means():
    assert classification_summary(np.ones((4, 1)))["entropy"] is None
    found = classification_summary(np.array([[1, 0, 0], [0.5, 0.25, 0.25], [0, 1, 0]]))
    assert found["entropy"] == pytest.approx(1 - 1.5 * np.log(2) / (3 * np.log(3)))
    empty = json.loads(json.dumps(found, allow_nan=False))["classification"][2]
    assert empty == {"cluster": 2, "count": 0, "p_0": None, "p_1": None, "p_2": None}


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"views": "always"}, {"assignment": "hard"}])
def test_the_report_shows_them_unless_they_are_certain_by_construction(settings, tmp_path):
    model = SRC(**FLAT | settings).fit(overlapping(0, n_subjects=60)[0])
    write_report(model, tmp_path / "report.html")
    page, summary = (tmp_path / "report.html").read_text("utf-8"), model.results_.summary()
    is_shown = "assignment" not in settings
    assert (f"The relative entropy is {summary['entropy']:.3f}" in page) == is_shown
    cells = "<td>{p_0:.3f}</td><td>{p_1:.3f}</td>".format(**summary["classification"][1])
    assert (cells in page) == is_shown
    assert ("and not from the likelihood, so" in page) == (summary["decided_by"] == "views")
