"""The measurement and motion models. The state is ``[p, b, v, k]``, with `b` in metres."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .linalg import Array

# The square of a micrometre, added to each squared range so that none is zero.
_RANGE_FLOOR = 1e-12
_ONES = {n: np.ones(n) for n in (2, 3)}


class Geometry(NamedTuple):
    """Where and when the anchors were heard. A batch adds a trailing axis to every array."""

    anchors: Array  # (N, M)
    dt: Array  # (M,)
    # (M,) squared height above a 2D antenna. Never zero, so that neither is a range.
    lift_squared: Array
    velocities: Array | None  # (N, M)
    lift_rate: Array | None  # (M,) height above a 2D antenna times vertical velocity


def make_geometry(anchors: Array, dt: Array, velocities: Array | None, height: Any) -> Geometry:
    """With the antenna's `height`, 3D anchors make a 2D problem whose ranges stay slant ranges."""
    if height is None:
        return Geometry(anchors, dt, np.zeros(dt.shape) + _RANGE_FLOOR, velocities, None)
    lift = anchors[2] - height
    if velocities is None:
        return Geometry(anchors[:2], dt, lift * lift + _RANGE_FLOOR, None, None)
    return Geometry(
        anchors[:2], dt, lift * lift + _RANGE_FLOOR, velocities[:2], lift * velocities[2]
    )


def sight_lines(geometry: Geometry, state: Array) -> tuple[Array, Array]:
    """The vector from each anchor to the receiver that hears it, and its squared length."""
    n = len(geometry.anchors)
    column = state[:, None]
    offset = column[:n] - geometry.anchors
    offset += column[n + 1 : -1] * geometry.dt
    squares = _sum_axes(offset * offset)
    squares += geometry.lift_squared
    return offset, squares


def linearize(
    geometry: Geometry, toa: Array, doppler: Array, state: Array, prior_rows: int = 0
) -> Array:
    """The paper's design matrix G, transposed, above a last row of residuals.

    For an anchor at `q` with velocity `u`, heard `dt` after the epoch::

        r = p + v dt - q          e = r / |r|
        toa     = |r| + b + k dt          metres
        doppler = e . (v - u) + k         m/s, positive when receding

    The columns are M TOAs, M Dopplers, and `prior_rows` more that are left for the caller to fill.
    """
    anchors, dt, _, velocities, lift_rate = geometry
    n, m = anchors.shape[:2]
    system = np.empty((2 * n + 3, 2 * m + prior_rows, *state.shape[1:]))
    velocity = state[n + 1 : -1, None]
    if velocities is not None:
        velocity = velocity - velocities
    offset, ranges = sight_lines(geometry, state)
    np.sqrt(ranges, out=ranges)
    sight = offset / ranges
    range_rate = _sum_axes(sight * velocity)
    if lift_rate is not None:
        range_rate += lift_rate / ranges
    turn = velocity - range_rate * sight
    turn /= ranges

    toas, dopplers, drift = slice(m), slice(m, 2 * m), state[-1]
    system[:n, toas], system[:n, dopplers] = sight, turn
    system[n, toas], system[n, dopplers] = 1.0, 0.0
    system[n + 1 : -2, toas], system[n + 1 : -2, dopplers] = sight * dt, turn * dt + sight
    system[-2, toas], system[-2, dopplers] = dt, 1.0
    # The offset goes first: it can be 1e9 m, and this difference is exact.
    system[-1, toas] = toa - state[n] - drift * dt - ranges
    system[-1, dopplers] = doppler - drift - range_rate
    return system


def _sum_axes(vectors: Array) -> Array:
    # Either way costs a third of a call to sum().
    if vectors.ndim == 2:
        return _ONES[len(vectors)].dot(vectors)
    total = vectors[0] + vectors[1]
    if len(vectors) == 3:
        total += vectors[2]
    return total


def transition(size: int, elapsed: float) -> Array:
    """The matrix that moves a state on at constant velocity and drift."""
    same, rates = _transition_terms(size)
    return same + elapsed * rates


@lru_cache
def _transition_terms(size: int) -> tuple[Array, Array]:
    return np.eye(size), np.eye(size, k=size // 2)
