"""An Embedding that needs distances alone. It holds all N² of them, which suits a few thousand points."""

from typing import Literal

import numpy as np
from pydantic import PositiveInt

from ergoq import Embedded, Embedding, Quotient


class Isomap(Embedding):
    """Coordinates whose straight distances are those along the quotient, from neighbour to neighbour."""

    kind: Literal["isomap"] = "isomap"
    neighbors: PositiveInt = 8
    """How many nearest points each is joined to. The shortest bridges join whatever that leaves apart."""

    def embed(self, quotient: Quotient) -> Embedded:
        from scipy.linalg import eigh
        from scipy.sparse import csgraph, csr_array

        distances, count = quotient.distances(), quotient.count
        # To SciPy's graphs, a length of zero is no edge.
        lengths = np.maximum(distances, 1e-100)
        reach = np.sort(distances, axis=1)[:, [min(self.neighbors, count - 1)]]
        joined = (distances <= reach) | (csgraph.minimum_spanning_tree(csr_array(lengths)).toarray() > 0)
        squares = csgraph.shortest_path(csr_array(lengths * joined), "D", directed=False) ** 2

        # Classical scaling: the eigenvectors of the centred Gram matrix.
        gram = (squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares.mean() - squares) / 2
        values, vectors = eigh(gram, subset_by_index=(max(0, count - self.coordinates), count - 1))
        values, vectors = values[::-1].clip(0), vectors[:, ::-1]
        signs = np.sign(vectors[abs(vectors).argmax(axis=0), np.arange(len(values))])
        return Embedded(vectors * signs * np.sqrt(values), values / count)
