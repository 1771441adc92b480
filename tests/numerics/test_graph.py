import numpy as np
from scipy.sparse.csgraph import laplacian
from scipy.spatial.distance import cdist

from srcframe._numerics import graph as graph_module
from srcframe._numerics.graph import adjacency, embedding, nearest, spectrum


def test_the_spectrum_is_that_of_the_normalised_laplacian():
    points = np.random.default_rng(0).normal(size=(40, 2))
    graph = adjacency(nearest(cdist(points, points)), 2)
    full = graph + 0.25 * graph.sum() / 40**2
    # SciPy ignores the diagonal, so the degrees are applied here.
    scales = full.sum(axis=1) ** -0.5
    wanted = np.linalg.eigvalsh(scales[:, None] * laplacian(full) * scales)[:5]
    np.testing.assert_allclose(spectrum(graph, 5)[0], wanted, atol=1e-12)


def test_two_rings_that_no_centre_parts_are_embedded_at_right_angles(monkeypatch):
    monkeypatch.setattr(graph_module, "_REGULARISATION", 0.05)  # it bends the angles a little
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.vstack([0.2 * ring, 3 * ring])
    rows, _ = embedding(adjacency(nearest(cdist(points, points)), 2), 2)
    np.testing.assert_allclose(rows @ rows.T, np.kron(np.eye(2), np.ones((40, 40))), atol=0.01)


def test_the_nearest_are_those_of_a_stable_sort():
    distances = np.random.default_rng(0).integers(6, size=(40, 40)).astype(float)
    expected = np.argsort(distances + np.diag(np.full(40, np.inf)), kind="stable")[:, :-1]
    np.testing.assert_array_equal(nearest(distances), expected)
