"""Places from the distances between them, with no first guess."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ...core.linalg import Array


def classical_scaling(distances: Array, axes: int) -> Array:
    """A distance of 0 is unknown, and is taken as the shortest way round."""
    count = len(distances)
    ways = shortest_path(distances, directed=False)
    squares = np.minimum(ways, 2 * ways[np.isfinite(ways)].max()) ** 2
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-0.5 * centring @ squares @ centring)
    places = (vectors * np.sqrt(abs(values)))[:, ::-1][:, :axes]
    return np.pad(places, ((0, 0), (0, axes - places.shape[1])))
