"""Places from the distances between them, with no first guess."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ...core.linalg import Array


def classical_scaling(distances: Array, axes: int, directness: float = 0.0) -> Array:
    """A distance of 0 is unknown.

    It is taken as the shortest way round, or at a `directness` of 1, as the least that it can be.
    """
    count = len(distances)
    ways = shortest_path(distances, directed=False)
    ways = np.minimum(ways, 2 * ways[np.isfinite(ways)].max())
    known = np.where(distances + distances.T + np.eye(count) > 0, ways, np.nan)
    least = np.array([np.nan_to_num(abs(known - each)).max(axis=1) for each in known])
    guessed = np.where(least > 0, ways + directness * (least - ways), ways)
    squares = np.where(np.isnan(known), guessed, ways) ** 2
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-0.5 * centring @ squares @ centring)
    places = (vectors * np.sqrt(abs(values)))[:, ::-1][:, :axes]
    return np.pad(places, ((0, 0), (0, axes - places.shape[1])))
