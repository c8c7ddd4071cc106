"""The measurement and motion models. The state is ``[p, b, v, k]``, with `b` in metres."""

from typing import NamedTuple

import numpy as np

from .linalg import Array


class Geometry(NamedTuple):
    """Where and when the anchors were heard. A batch adds a trailing axis to every array."""

    anchors: Array  # (N, M)
    dt: Array  # (M,)
    # (M,) squared height above a 2D antenna. Never zero, so that neither is a range.
    lift_squared: Array
    velocities: Array | None  # (N, M)
    lift_rate: Array | None  # (M,) height above a 2D antenna times vertical velocity


def sight_lines(geometry: Geometry, state: Array) -> tuple[Array, Array]:
    """The vector from each anchor to the receiver as it hears that anchor, and its squared length."""
    n = len(geometry.anchors)
    offset = state[:n, None] - geometry.anchors
    offset += state[n + 1 : -1, None] * geometry.dt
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

    of_toa, of_doppler = system[:, :m], system[:, m : 2 * m]
    drift = state[-1]
    of_toa[:n] = sight
    of_toa[n] = 1.0
    of_toa[n + 1 : -2] = sight * dt
    of_toa[-2] = dt
    # The offset goes first: it can be 1e9 m, and this difference is exact.
    of_toa[-1] = toa - state[n] - drift * dt - ranges
    of_doppler[:n] = turn
    of_doppler[n] = 0.0
    of_doppler[n + 1 : -2] = turn * dt + sight
    of_doppler[-2] = 1.0
    of_doppler[-1] = doppler - drift - range_rate
    return system


def _sum_axes(vectors: Array) -> Array:
    # Two or three additions cost a third of a call to sum().
    total = vectors[0] + vectors[1]
    if len(vectors) == 3:
        total += vectors[2]
    return total


def transition(size: int, elapsed: float) -> Array:
    """The matrix that moves a state on at constant velocity and drift."""
    matrix = np.zeros((size, size))
    flat = matrix.reshape(-1)
    flat[:: size + 1] = 1.0
    flat[size // 2 : size * size // 2 : size + 1] = elapsed
    return matrix


def process_noise(rate_variances: Array, elapsed: float) -> Array:
    """The covariance that random walks of ``[v, k]`` add to a state, from variances per second."""
    half = len(rate_variances)
    size = 2 * half
    noise = np.zeros(size * size)
    middle = half * size
    noise[: middle : size + 1] = rate_variances * (elapsed**3 / 3)
    noise[half : middle : size + 1] = noise[middle :: size + 1] = rate_variances * (elapsed**2 / 2)
    noise[middle + half :: size + 1] = rate_variances * elapsed
    return noise.reshape(size, size)
