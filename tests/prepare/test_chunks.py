from dataclasses import replace

import numpy as np
import pytest

from reference import small_problem, varied_problem
from srcframe import SRC
from srcframe._em.e_step import (
    compute_responsibilities,
    global_warp_search,
    squared_mahalanobis,
    update_warp_modes,
)
from srcframe._em.m_step import m_step
from srcframe._prepare import data as data_module
from srcframe._prepare.data import Data
from srcframe.seams import Cohort
from srcframe_plugins import Hermite, Matern
from support import cohort


@pytest.mark.parametrize(("n", "sizes"), [(500, [500]), (600, [300] * 2), (1500, [375] * 4)])
def test_a_cohort_is_halved_until_its_chunks_are_small(n, sizes):
    times, offsets = np.tile(np.linspace(0, 1, 100), n), 100 * np.arange(n + 1)
    data = Data(times, np.ones((len(times), 1)), offsets, Cohort(np.empty((n, 0))))
    assert [len(chunk.grid) for chunk in data.chunks] == sizes


@pytest.mark.parametrize("smoothness", [1.5, 3])
@pytest.mark.parametrize("limit", ["_CHUNK_SUBJECTS", "_CHUNK_POINTS"])
@pytest.mark.parametrize("problem", [small_problem, varied_problem])
def test_chunks_and_threads_change_no_step(monkeypatch, smoothness, limit, problem):
    def step(threads):
        likelihood, parameters, start = problem(Hermite(anchors=2), Matern(smoothness=smoothness))
        blank_last = np.array([0, 1, 2, 3, 4, 6, 5])
        likelihood = replace(
            likelihood, data=replace(likelihood.data.take(blank_last), threads=threads)
        )
        state = compute_responsibilities(
            likelihood,
            parameters,
            global_warp_search(
                likelihood, parameters, update_warp_modes(likelihood, parameters, start, 3)
            ),
        )
        new = m_step(likelihood, state)
        parts = *new.arrays.values(), squared_mahalanobis(likelihood, state)
        return len(likelihood.data.chunks), np.concatenate([part.ravel() for part in parts])

    _, whole = step(1)
    monkeypatch.setattr(data_module, limit, 1)
    n_chunks, cut = step(1)
    assert n_chunks == 7
    np.testing.assert_allclose(cut, whole, atol=1e-8)
    np.testing.assert_array_equal(step(2)[1], cut)


@pytest.mark.slow
def test_threads_change_no_fit_of_many_chunks(monkeypatch):
    monkeypatch.setattr(data_module, "_CHUNK_POINTS", 3000)
    curves, _ = cohort(650, 20)
    one, two = (SRC(3, n_jobs=n_jobs).fit(curves) for n_jobs in (1, 2))
    np.testing.assert_array_equal(one.predict_proba(curves), two.predict_proba(curves))
    assert one.results_.starts().equals(two.results_.starts())
