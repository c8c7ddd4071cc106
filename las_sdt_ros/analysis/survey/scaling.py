"""Places from distances, with no first guess."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ...core.linalg import Array

_FEWEST_ROWS = 30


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


def factorised(ranges: Array, axes: int) -> Array | None:
    """Anchors from a row of ranges for each place of a tag. None if those do not span the axes.

    Less their rows' and columns' means, the squares are -2 tags . anchors. That gives both but for
    one matrix, which the rows' means then give, as they are a quadratic form of the tags.
    """
    squares = ranges[np.isfinite(ranges).all(axis=1)] ** 2
    if len(squares) < _FEWEST_ROWS or ranges.shape[1] <= axes:
        return None
    means = squares.mean(axis=1)
    centred = squares - means[:, None] - squares.mean(axis=0) + means.mean()
    tags, sizes, anchors = np.linalg.svd(centred / -2, full_matrices=False)
    tags, anchors = tags[:, :axes], sizes[:axes, None] * anchors[:axes]
    products = (tags[:, :, None] * tags[:, None]).reshape(len(tags), -1)
    terms = np.column_stack((products, tags, np.ones(len(tags))))
    form = np.linalg.lstsq(terms, means, rcond=None)[0][: axes * axes].reshape(axes, axes)
    values, vectors = np.linalg.eigh(form)
    return anchors.T @ vectors[:, ::-1] / np.sqrt(values[::-1]) if values[0] > 0 else None
