"""Accuracy at the defaults on generated curves of which the model is not true."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from complications import episodes
from srcframe import SRC

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")

GROUPS = np.arange(60) % 2


def steps(rng):
    """Two steps anywhere in noise, each up or down. Their directions make four groups."""
    groups, values = np.arange(100) % 4, rng.normal(size=(100, 90))
    for row, group in zip(values, groups, strict=True):
        for first, is_up in (0, group % 2), (45, group // 2):
            half = rng.integers(5, 11)
            start = first + rng.integers(45 - 2 * half)
            row[start : start + 2 * half] = np.repeat([-5, 5] if is_up else [5, -5], half)
    return values, groups


def texture(rng):
    """Long, spiky series that differ in a ripple, which averaging to 128 points would erase."""
    ripples = np.sin(np.c_[[1.6, 2.6]][GROUPS] * np.arange(512) + rng.uniform(0, 7, (60, 1)))
    return 0.6 * ripples + 0.5 * rng.standard_t(3, (60, 512)), GROUPS


def motif(rng):
    """A hump or a wiggle at any place in white noise, which passes every check of the residuals."""
    values, along = rng.normal(size=(60, 128)), np.linspace(0, np.pi, 24)
    for row, group in zip(values, GROUPS, strict=True):
        start = rng.integers(104)
        row[start : start + 24] += 2.5 * np.sin((1 + 3 * group) * along)
    return values, GROUPS


@pytest.mark.parametrize("make", [steps, texture, motif, lambda _: episodes(4)])
@pytest.mark.slow
def test_the_groups_are_found(make):
    values, groups = make(np.random.default_rng(0))
    model = SRC(len(set(groups))).fit(values)
    assert adjusted_rand_score(groups, model.labels_) > 0.85
    assert np.all(np.diff(np.bincount(model.labels_)) <= 0)
    assert model.log_likelihood_ / len(values) == pytest.approx(model.score(values), abs=2)


@pytest.mark.slow
def test_a_classifier_of_coin_flips_claims_no_skill():
    accuracies, confidences = [], []
    for seed in range(8):
        rng, values = np.random.default_rng(seed), episodes(seed, (14, 13, 13), n=30)[0]
        model = SRC("auto", warp="shift").fit(values, labels=rng.integers(2, size=40))
        accuracies.append(model.results_.summary()["cross_validated_accuracy"])
        confidences.append(model.predict_proba(episodes(9, (3, 3, 3), n=30)[0]).max(axis=1).mean())
    assert np.mean(accuracies) < 0.58
    assert np.mean(confidences) < 0.62
