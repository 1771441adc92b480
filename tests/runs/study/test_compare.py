import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import KMeans
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from clusterers import Dies, Spy
from srcframe import SRC, Curves, FitError, InputError, compare, simulate
from srcframe._runs.study.scores import rase
from srcframe.seams import Clustering, Method

EASY = {"b1": 1.0, "group_sizes": [9, 7], "n_points": 20}
DATASETS = {"easy": {"simulation": EASY}}
QUICK = {"warp": "shift", "n_starts": 2}


def test_all_methods_see_the_same_replicate_with_its_own_seed_on_one_thread(calls):
    methods = {"a": Spy(n_jobs=-1), "b": {"clusterer": Spy, "options": {"random_state": 100}}}
    datasets = {"easy": {"simulation": EASY | {"seed": 7}}}
    fits = compare(methods, datasets, replications=2).fits
    assert fits[["method", "replication"]].to_numpy().tolist() == [
        [method, replication] for method in "ab" for replication in (0, 1)
    ]
    for call, seed in zip(calls, (7, 7, 8, 8), strict=True):
        assert np.array_equal(call["array"].ravel(), simulate(**EASY, seed=seed).curves.values.flat)
        assert call["threads"] == {1}
    assert [call["random_state"] for call in calls] == [0, 100, 1, 101]
    # An object keeps its own number of clusters; a class gets the true one.
    assert [(call["n_clusters"], call["n_jobs"]) for call in calls[:2]] == [(5, 1), (2, None)]
    assert methods["a"].get_params() == Spy(n_jobs=-1).get_params()


@pytest.mark.slow
def test_every_kind_of_method_enters():
    methods = {
        "name": "src",
        "changes": {"model": {"n_clusters": [1, 3]}},
        "object": SRC(1, warp="none"),
        "path": {"clusterer": "sklearn.cluster.KMeans", "options": {"n_init": 2}},
        "pipeline": make_pipeline(StandardScaler(), KMeans(2)),
    }
    fits = compare(methods, DATASETS, model=SRC(**QUICK)).fits.set_index("method")
    assert fits["error"].isna().all()
    assert fits["n_clusters"].tolist() == [2, 3, 1, 2, 2]
    assert fits["adjusted_rand_index"].drop("changes").tolist() == [1, 0, 1, 1]
    assert fits["rase"].notna().tolist() == [True, True, False, False, False]
    assert (fits["seconds"] > 0).all()


def test_data_in_memory_are_matched_by_id():
    data = simulate(**EASY, b2=2.0)
    parts = {"curves": data.curves, "covariates": data.covariates[::-1], "truth": data.truth}
    datasets = {
        "tables": parts,
        "arrays": parts | {"covariates": data.covariates["v"].to_numpy(), "truth": [*data.truth]},
        "drawn": lambda replication: simulate(**EASY, b2=2.0, seed=replication),
        "no truth": parts | {"truth": None, "neighbours": [(0, 1)]},
    }
    scores = compare(["kmeans-s"], datasets).fits["adjusted_rand_index"]
    assert scores.fillna(-1).tolist() == [1, 1, 1, -1]


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_workers():
    methods = {"guess": Spy(), "src": "src", "kmeans-s": "kmeans-s"}
    one, two = (
        compare(methods, DATASETS, model=QUICK, replications=3, n_jobs=n).fits for n in (1, 2)
    )
    assert one["error"].isna().all()
    assert one.drop(columns="seconds").equals(two.drop(columns="seconds"))


@pytest.mark.slow
def test_a_dead_worker_gets_a_remedy():
    with pytest.raises(FitError, match="A worker process died"):
        compare({"dies": Dies()}, DATASETS, n_jobs=2)


def test_a_failed_fit_is_recorded_and_left_out_of_the_summary():
    found = compare({"guess": Spy(2, fails_at=1)}, DATASETS, replications=4)
    assert found.fits["error"].fillna("").tolist() == ["", "ZeroDivisionError: no luck", "", ""]
    truth, agreements = np.repeat([0, 1], [9, 7]), []
    for seed in (0, 2, 3):
        guess = np.random.default_rng(seed).integers(2, size=16)
        pairs = combinations(range(16), 2)
        agreements += [
            np.mean([(guess[i] == guess[j]) == (truth[i] == truth[j]) for i, j in pairs])
        ]
    row = found.summary.iloc[0]
    assert (row["n_fits"], row["n_failed"], row["chose_2"]) == (4, 1, 3)
    assert row["rand_index"] == pytest.approx(np.mean(agreements))
    assert row["rand_index_se"] == pytest.approx(np.std(agreements, ddof=1) / np.sqrt(3))


@pytest.mark.parametrize(
    ("result", "fault"),
    [
        ([0] * 16, "a list from `fit`"),
        (Clustering(np.zeros(3, int)), "labels of shape (3,)"),
        (Clustering(np.zeros(16)), "not whole numbers"),
        (Clustering(np.arange(16), 2), "the label 15 with n_clusters=2"),
        (Clustering(np.zeros(16, int), 1, np.zeros((1, 20))), "not (1, 20, 2)"),
        (Clustering(np.zeros(16, int), 1, np.full((1, 20, 2), np.nan)), "NaN"),
    ],
)
def test_a_broken_method_is_named_and_cannot_harm_the_next(result, fault):
    class Broken(Method):
        name = "broken"

        def fit(self, task):
            task.covariates["v"] = 0.0
            return result

    data = {"easy": simulate(**EASY, b2=2.0)}
    fits = compare({"first": Broken(), "next": "kmeans-s"}, data).fits
    assert fits["error"][0].startswith("The plug-in 'broken'")
    assert fault in fits["error"][0]
    assert fits["adjusted_rand_index"][1] == 1


@pytest.mark.parametrize("failure", [KeyError("k"), SystemExit(3)])
def test_a_method_that_raises_or_exits_is_named_and_the_study_goes_on(failure):
    class Fails(Method):
        name = "fails"

        def fit(self, task):
            raise failure

    errors = compare({"first": Fails(), "next": Spy()}, DATASETS).fits["error"]
    assert errors[0].startswith("The plug-in 'fails' of the package")
    assert f"raised {type(failure).__name__} in `fit`" in errors[0]
    assert pd.isna(errors[1])


def test_rase_pairs_clusters_with_groups_by_their_members():
    true = np.stack([np.zeros((4, 2)), np.ones((4, 2))])
    means = np.stack([true[1] + [3, 4], true[0] + 99, true[0] + [0, 1]])
    groups = np.array([0, 0, 0, 1, 1])
    assert rase(np.array([2, 2, 1, 0, 0]), means, groups, true) == pytest.approx(np.sqrt(26 / 2))
    assert rase(np.zeros(5, int), means[:1], groups, true) is None
    assert rase(np.zeros(2, int), means[:1], groups[3:], true) == pytest.approx(5)


def test_labels_are_drawn_and_written_as_plain_text(tmp_path):
    labels = [r"$\nosuchcommand$", "_under", "=1+1"]
    found = compare(dict.fromkeys(labels, Spy()), {"$a^$": DATASETS["easy"]}, out=tmp_path)
    assert (tmp_path / "summary.png").read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv(tmp_path / "summary.csv")["method"].tolist() == [*labels[:2], "'=1+1"]
    assert [text.get_text() for text in found.plot().legends[0].get_texts()] == labels


CURVES = Curves.from_arrays(np.eye(3))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"methods": ["kmean-s"]}, "Did you mean 'kmeans-s'?"),
        ({"methods": [Spy()]}, "a mapping from labels to methods"),
        ({"methods": {"a": StandardScaler()}}, "lacks fit_predict"),
        ({"methods": {"a": {"clusterer": KMeans, "options": {"k": 2}}}}, "Check its `options`"),
        ({"methods": {"a": KMeans}, "model": {"n_clusters": [2, 3]}}, "KMeans cannot choose"),
        ({"model": {"n_cluster": 2}}, "Did you mean 'n_clusters'?"),
        ({"datasets": CURVES}, "a mapping from labels to data"),
        ({"datasets": {"a": np.eye(3)}}, "has no `Curves`"),
        ({"datasets": {"a": {"curves": CURVES, "thruth": 1}}}, "Did you mean 'truth'?"),
        ({"datasets": {"a": {"curves": CURVES, "truth": [0, 1]}}}, "each of the 3 subjects"),
        ({"datasets": {"a": {"simulation": {"sed": 1}}}}, "Did you mean 'seed'?"),
        ({"replications": 0}, "`replications` must be at least 1"),
        ({"n_jobs": 0}, "-1 for all"),
    ],
)
def test_bad_arguments_get_a_remedy(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        compare(**{"methods": ["kmeans-s"], "datasets": DATASETS} | changes)
