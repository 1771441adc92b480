import numpy as np
from scipy.spatial.distance import cdist
from sklearn.kernel_ridge import KernelRidge

from srcframe._prepare.data import Data
from srcframe._views import kernel_ridge
from srcframe.seams import Cohort


def test_held_out_scores_are_those_of_refits(monkeypatch):
    monkeypatch.setattr(kernel_ridge, "_RIDGES", (0.1,))
    rng = np.random.default_rng(0)
    points, targets, weights = (
        rng.normal(size=(12, 2)),
        rng.normal(size=(12, 3)),
        np.tile([0.5, 1.5], 6),
    )
    data = Data(
        np.zeros(12), np.zeros((12, 1)), np.arange(13), Cohort(np.empty((12, 0)), None, weights)
    )
    distances = cdist(points, points, "sqeuclidean")
    found = kernel_ridge.fit_ridge(distances, data, targets)
    model = KernelRidge(alpha=0.1, kernel="rbf", gamma=1 / found.bandwidth)
    np.testing.assert_allclose(found.coefficients, model.fit(points, targets, weights).dual_coef_)
    for i in range(12):
        model.fit(*(np.delete(each, i, axis=0) for each in (points, targets, weights)))
        np.testing.assert_allclose(found.held_out[i], model.predict(points[[i]])[0])
