import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from emsplan.travel.quickest import quickest_seconds


@pytest.mark.parametrize("longest", [0.5, 30, 20_000])
def test_equals_dijkstra(longest):
    graph = longest * sparse.random_array((400, 400), density=0.007, format="csr", rng=1)
    edges = graph.indptr.astype(np.uint32), graph.indices.astype(np.uint32), graph.data
    found = [quickest_seconds(*edges, source) for source in range(40)]
    np.testing.assert_allclose(found, dijkstra(graph, indices=range(40)))
