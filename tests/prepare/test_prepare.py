from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import special_ortho_group
from sklearn.metrics import adjusted_rand_score

from benchmarks.potts import LATTICE
from srcframe import SRC, Curves, InputError, PluginError, SrcframeWarning, simulate
from srcframe._prepare.prepare import prepare, prepare_new_subjects
from srcframe._settings.settings import Settings
from srcframe.seams import Preprocessor
from support import PAPER, as_array

TRUTH = simulate(b1=0.5, group_sizes=(10, 10), n_points=30)
CHAIN = [(i, i + 1) for i in range(19)]
BOTH = Settings(preprocess=["procrustes", "derivative"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("covariates", "neighbours", "name"),
    [
        (None, None, "constant"),
        (TRUTH.covariates, None, "logit"),
        (None, CHAIN, "potts"),
        (TRUTH.covariates, CHAIN, "potts"),
    ],
)
def test_the_default_allocation_uses_what_is_given(covariates, neighbours, name):
    assert (
        prepare(Settings(), TRUTH.curves, covariates, neighbours).settings.allocation.name == name
    )


@pytest.mark.parametrize(("allocation", "neighbours"), [("potts", None), (None, [])])
def test_potts_needs_neighbours_at_fit(allocation, neighbours):
    with pytest.raises(InputError, match="'potts' needs neighbours"):
        prepare(Settings(allocation=allocation), TRUTH.curves, None, neighbours)


def test_what_the_allocation_ignores_is_pointed_out():
    with pytest.warns(SrcframeWarning, match="'constant' ignores the covariates"):
        prepare(Settings(allocation="constant"), TRUTH.curves, TRUTH.covariates)
    with pytest.warns(SrcframeWarning, match="'logit' ignores the neighbours"):
        prepared = prepare(Settings(allocation="logit"), TRUTH.curves, TRUTH.covariates, CHAIN)
    with pytest.warns(SrcframeWarning, match="'logit' ignores the neighbours"):
        prepare_new_subjects(
            prepared.transform, prepared.settings.allocation, TRUTH.curves, TRUTH.covariates, CHAIN
        )


def test_new_subjects_may_bring_neighbours_or_not():
    prepared, new = prepare(Settings(), TRUTH.curves, None, CHAIN), TRUTH.curves.take([5, 3, 4])
    assert (
        prepare_new_subjects(
            prepared.transform, prepared.settings.allocation, new
        ).data.cohort.neighbours
        is None
    )
    sample = prepare_new_subjects(
        prepared.transform, prepared.settings.allocation, new, None, [(4, 5)]
    )
    graph = sample.data.cohort.neighbours[sample.place][:, sample.place]
    assert graph.toarray().tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]


def test_neighbours_bring_out_faint_clusters_in_any_order():
    truth = simulate("extreme", b1=0.02, n_points=12)
    order = np.random.default_rng(0).permutation(100)
    alone = SRC(**PAPER).fit_predict(truth.curves)
    model = SRC(**PAPER).fit(truth.curves, None, LATTICE)
    score = adjusted_rand_score(truth.truth, model.labels_)
    assert score > max(0.9, adjusted_rand_score(truth.truth, alone) + 0.1)
    shuffled = SRC(**PAPER).fit(truth.curves.take(order), None, LATTICE[::-1])
    np.testing.assert_array_equal(shuffled.responsibilities_, model.responsibilities_[order])


@pytest.mark.slow
def test_procrustes_finds_clusters_that_poses_hide():
    rng = np.random.default_rng(0)
    turns = special_ortho_group.rvs(2, 20, random_state=rng) * rng.uniform(0.5, 2, (20, 1, 1))
    values = as_array(TRUTH) @ turns + rng.normal(0, 5, (20, 1, 2))
    assert adjusted_rand_score(TRUTH.truth, SRC(preprocess="procrustes").fit_predict(values)) == 1


def test_preprocessing_is_frozen_and_blind_to_order():
    prepared, order = prepare(BOTH, TRUTH.curves), np.random.default_rng(0).permutation(20)
    shuffled = prepare(BOTH, TRUTH.curves.take(order))
    np.testing.assert_array_equal(shuffled.sample.data.values, prepared.sample.data.values)
    few = TRUTH.curves.take([7, 2])
    swapped = replace(few, values=few.values[:, ::-1], coordinates=few.coordinates[::-1])
    admitted = prepare_new_subjects(
        prepared.transform, prepared.settings.allocation, swapped
    ).curves
    np.testing.assert_allclose(admitted.values, prepared.sample.curves.take([7, 2]).values)
    with pytest.raises(InputError, match="Give them the same names"):
        prepare_new_subjects(
            prepared.transform, prepared.settings.allocation, Curves.from_arrays([[1.0, 2.0]])
        )


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda curves: curves.values, "returned ndarray"),
        (lambda curves: curves.take([1, 0]), "changed the subjects"),
        (lambda curves: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_faulty_preprocessor_is_named(change, fault):
    class Faulty(Preprocessor):
        name = "faulty"

        def learn(self, curves, time_scale):
            return np.zeros(0)

        def transform(self, parameters, curves, time_scale):
            return change(curves)

    with pytest.raises(PluginError, match=f"'faulty' of the package .* {fault}"):
        prepare(Settings(preprocess=Faulty()), TRUTH.curves)
