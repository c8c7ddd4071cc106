"""What a clock's offset hides of the distance from level anchors.

At a height h from their plane, a range grows by ``1 / (2 range)`` for each unit of h squared. An
offset and a sideways shift take up nearly all of that, so lasting errors can move the best fit far
along that curve. The filter does not see this: it is linear in h, and held near the plane.
"""

import math

import numpy as np

from ..linalg import Array
from .track import Track

# With nothing else to go by, a receiver's height from the anchors is this share of their spread.
_USUAL = 0.7


def hidden(track: Track, position: Array, normal: Array) -> Array | None:
    """The covariance that the position lacks. None if its height is given or measured."""
    paths, lasting = track.paths, math.sqrt(track.paths.delay + track.paths.multipath)
    is_measured = track.height.variance and not track.height.is_faulty()
    if track.layout.dimensions == 2 or is_measured or not lasting:
        return None
    heard = np.flatnonzero(paths.in_reach[: paths.count])
    places, sigmas = np.asarray(paths.places)[heard], lasting * np.asarray(paths.sigmas)[heard]
    centre, apart = places.mean(axis=0), position - places
    weights = 1 / (sigmas * np.sqrt((apart * apart).sum(axis=1) + sigmas * sigmas))
    sideways = (apart - np.outer(apart.dot(normal), normal)) * weights[:, None]
    rows, by_square = np.column_stack([sideways, 1 / sigmas]), weights / 2
    shift = np.linalg.lstsq(rows, by_square, rcond=1e-9)[0]
    shown = by_square - rows.dot(shift)

    # The sigma of h squared, from where the receiver can be and from what the ranges still show.
    square = float(normal.dot(position - centre)) ** 2
    prior = square + _USUAL**2 * float(places.var(axis=0).sum())
    if abs(normal[2]) > 0.5:
        low, high = track.mirror.min_height - centre[2], track.mirror.max_height - centre[2]
        prior = min(prior, (max(-low, high) ** 2 - max(low, -high, 0.0) ** 2) / 2)
    sigma = prior / math.sqrt(1 + prior**2 * shown.dot(shown))
    across = sigma**2 / (4 * square + sigma) if sigma else 0.0
    return sigma**2 * np.outer(shift[:3], shift[:3]) + across * np.outer(normal, normal)
