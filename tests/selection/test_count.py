"""`n_clusters="auto"`, and the memberships of every number that was tried."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from complications import episodes, observed, plain
from srcframe import SRC, InputError, load, plots, write_report
from srcframe._selection.count import runner_up
from srcframe._selection.criterion import best_count

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


def rows_of(scores, criterion="bic"):
    rows = [{"n_clusters": k, "score": score} for k, score in enumerate(scores, 1)]
    return [row | {"criterion": criterion, "outlier_clusters": 0} for row in rows]


def swept(scores, with_outliers=()):
    rows = [
        row | {"outlier_clusters": row["n_clusters"] in with_outliers} for row in rows_of(scores)
    ]
    return [row | {"selected": row["n_clusters"] == best_count(rows)} for row in rows]


def test_the_runner_up_is_clearly_behind_from_ten_on():
    assert runner_up(swept([50, 60, 20, 25, 40])) == (4, False)
    assert runner_up(swept([50, 20, 45, 60])) == (3, True)
    assert runner_up(swept([50])) == (None, None)


def test_a_better_score_that_comes_from_clusters_of_outliers_is_passed_over():
    rows = swept([50, 30, 10, 0], with_outliers=(3, 4))
    assert [row["selected"] for row in rows] == [False, True, False, False]
    assert runner_up(rows) == (1, True)


@pytest.mark.parametrize("sizes", [(0, 36, 0), (14, 12, 0)])
@pytest.mark.slow
def test_where_the_model_is_true_the_criterion_chooses(sizes):
    rng = np.random.default_rng(0)
    model = SRC("auto").fit(observed(rng, *plain(rng, sizes)).curves)
    summary, count = model.results_.summary(), np.count_nonzero(sizes)
    assert (model.n_clusters_, summary["criterion"]) == (count, "bic")
    assert model.settings_["n_clusters"] == summary["chosen"]["n_clusters"] == count
    assert model.results_.partitions().n_clusters.unique().tolist() == [*range(1, count + 2)]


@pytest.mark.slow
def test_without_views_the_search_goes_on_until_two_numbers_are_no_better():
    rng = np.random.default_rng(0)
    model = SRC("auto", views="none", n_starts=2).fit(
        observed(rng, *plain(rng, (14, 12, 0))).curves
    )
    assert model.selection_["selected"].tolist() == [False, True, False, False]


@pytest.mark.slow
def test_elsewhere_the_separation_chooses_and_every_number_keeps_its_memberships(tmp_path):
    values, groups = episodes(0, longest=0.4)
    model = SRC("auto", views="always").fit(values)
    assert (model.n_clusters_, model.results_.summary()["criterion"]) == (3, "separation")
    assert adjusted_rand_score(groups, model.labels_) > 0.9
    np.testing.assert_array_equal(SRC(**model.settings_).fit_predict(values), model.labels_)

    model.save(tmp_path / "model.npz")
    model = load(tmp_path / "model.npz")
    labels = model.results_.partitions().pivot(index="subject", columns="n_clusters").cluster
    assert labels.nunique().tolist() == labels.columns.tolist() == [*range(1, 11)]
    np.testing.assert_array_equal(labels[3], model.labels_)
    assert labels.groupby(4)[3].nunique().max() <= 2
    assert model.selection_.log_likelihood.notna().tolist() == [k == 3 for k in labels]

    bars = plots.splits(model).axes[0].containers
    assert [bar.get_height() for bar in bars[3]] == np.bincount(labels[4]).tolist()
    write_report(model, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "3 left the clearest gaps" in page
    assert "could not be made" not in page


@pytest.mark.parametrize("count", [1, 2, 3])
def test_auto_takes_very_few_subjects(count):
    assert SRC("auto").fit(episodes(0, n=15)[0][:count]).n_clusters_ <= count


def test_lists_of_modes_must_match_the_numbers_of_clusters():
    with pytest.raises(InputError, match="an entry for each of `n_clusters`"):
        SRC([1, 2, 3], variation={"modes": [1, 0]}).fit(episodes(0)[0])
