"""A round as linear rows in the tracker's state.

Each reception is evaluated at its own time, on the cubic between the round's first and last
reception, or on odometry's path. With `range` and `range_rate` as in `model.linearize`::

    toa     = (1 + scale) range + b + delay + excess        the excess only while blocked
    doppler = (1 + scale) range_rate + k
"""

from typing import NamedTuple

import numpy as np

from ..linalg import Array
from ..model import Geometry, linearize
from . import noise
from .motion import departures, turned
from .observation import Observation
from .state import Layout


class Rows(NamedTuple):
    """The measurements that are present, each over its sigma: TOAs, Dopplers, then aids."""

    point: Array  # the state at which they were linearised
    jacobian: Array  # (R, S) with every path clear
    residuals: Array  # (R,) likewise
    weights: Array  # (R,) one over sigma
    noises: Array  # (SOURCES, R) each source's share of each row's variance
    places: Array  # (R,) among M TOAs, M Dopplers, the drift and the height
    slots: Array  # (T,) of each TOA's anchor in the state; -1 if it has none
    ranges: Array  # (M,)


def rows_at(
    layout: Layout,
    observation: Observation,
    slots: Array,
    predicted: Array,
    point: Array,
    spread: float,
    viewpoint: Array | None,
    aided: bool,
    variances: Array,
) -> Rows:
    """`spread` is the mean squared distance that the position may lie from `point`.

    With a `viewpoint`, the directions to the anchors are taken from there.
    """
    problem, n = observation.problem, layout.dimensions
    geometry, m, axes = problem.geometry, len(problem.toa), n + 1
    to_values, to_rates = _hermite(geometry.dt, observation.span)
    bend = point[layout.bend].reshape(2, axes).T
    off_line, off_rate = bend.dot(to_values), bend.dot(to_rates)
    reckoning = observation.reckoning if aided else None
    if reckoning is not None:
        curve = departures(reckoning, geometry.dt)
        for total, part in zip((off_line, off_rate), curve, strict=True):
            total[:2] += turned(point[layout.heading]).dot(part[:2])
            total[2:n] += part[2:n] * reckoning.has_height

    # Moving the anchors the other way puts the receiver back on a straight line.
    velocities = (
        -off_rate[:n] if geometry.velocities is None else geometry.velocities - off_rate[:n]
    )
    straight = Geometry(
        geometry.anchors - off_line[:n],
        geometry.dt,
        geometry.lift_squared,
        velocities,
        geometry.lift_rate,
    )
    toa, doppler = problem.toa - off_line[n], problem.doppler - off_rate[n]
    system = linearize(straight, toa, doppler, point[layout.motion])
    drift, scale = point[layout.drift], point[layout.scale]
    measured = np.concatenate((toa - point[n] - drift * geometry.dt, doppler - drift))
    geometric = measured - system[-1]
    ranges = np.maximum(geometric[:m], 1e-6)

    table = np.zeros((len(point) + 1, 2 * m + 2))
    radio = table[:, : 2 * m]
    radio[layout.motion], radio[layout.scale] = system[:-1], geometric
    if viewpoint is not None:
        sights = radio[layout.position, :m]
        shift = viewpoint - point[layout.position]
        lengths = np.sqrt(ranges * (ranges + 2 * shift.dot(sights)) + shift.dot(shift))
        sights[:] = (sights * ranges + shift[:, None]) / lengths
    radio[layout.position] *= 1.0 + scale
    radio[layout.velocity] *= 1.0 + scale
    radio[-1] = system[-1] - scale * geometric
    by_value = radio[:axes].reshape(axes, 2, m)
    by_rate = radio[axes : 2 * axes].reshape(axes, 2, m) - by_value * geometry.dt
    bent = by_value * to_values[:, None, None] + by_rate * to_rates[:, None, None]
    radio[layout.bend] = bent.reshape(2 * axes, 2 * m)
    if reckoning is not None:
        for by_state, part in zip((by_value, by_rate), curve, strict=True):
            by_heading = np.einsum("ikm,ijm->jkm", by_state[:2], turned(part))
            radio[layout.heading] += by_heading.reshape(2, 2 * m)
    if point is not predicted:
        # See `motion.keep_scale_free`.
        moved = (point - predicted)[layout.lengths].dot(radio[layout.lengths]) / (1.0 + scale)
        radio[layout.scale] -= moved
    tracked = (slots >= 0).nonzero()[0]
    delays = layout.core + 2 * slots[tracked]
    table[delays, tracked] = 1.0
    table[-1, tracked] -= point[delays]

    present = np.zeros(2 * m + 2, dtype=bool)
    present[: 2 * m] = problem.weights
    parts = np.zeros((noise.SOURCES + 1, 2 * m + 2))
    stated = 1.0 / np.square(np.maximum(problem.weights, 1e-100))
    parts[noise.TOA, :m] = variances[noise.TOA] * stated[:m]
    parts[noise.DOPPLER, m:-2] = variances[noise.DOPPLER] * stated[m:]
    parts[-1, :-2] = _model_variances(observation, point[layout.velocity], ranges, spread)
    _add_wander(parts, observation, aided, variances)
    for row, aid, index in ((-2, observation.drift, layout.drift), (-1, observation.height, 2)):
        if aid is not None:
            present[row], parts[-1, row] = True, aid.variance
            table[index, row], table[-1, row] = 1.0, aid.mean - point[index]

    places = present.nonzero()[0]
    parts = parts.take(places, 1)
    precisions = 1.0 / np.add.reduce(parts)
    weights = np.sqrt(precisions)
    whitened = table.take(places, 1) * weights
    noises, slots = parts[:-1] * precisions, slots[present[:m]]
    return Rows(point, whitened[:-1].T, whitened[-1], weights, noises, places, slots, ranges)


_TO_VALUES = np.array([[0.0, 3.0, -2.0], [0.0, -1.0, 1.0]])
_TO_RATES = np.array([[6.0, -6.0, 0.0], [-2.0, 3.0, 0.0]])
_POWERS = np.array([[1], [2], [3]])


def _hermite(dt: Array, span: float) -> tuple[Array, Array]:
    """How a value and its rate at each time follow from their departures at the round's end."""
    span = span or 1.0
    powers = (dt / span) ** _POWERS
    to_values, to_rates = _TO_VALUES.dot(powers), _TO_RATES.dot(powers)
    to_values[1] *= span
    to_rates[0] /= span
    return to_values, to_rates


def _model_variances(
    observation: Observation, velocity: Array, ranges: Array, spread: float
) -> Array:
    """The error of the linearisation, which matters beside an anchor and for a vague position."""
    turn = spread / (ranges * ranges + spread)  # the squared angle that the sight line may swing
    return np.concatenate((0.25 * spread * turn, 0.25 * velocity.dot(velocity) * turn * turn))


def _add_wander(parts: Array, observation: Observation, aided: bool, variances: Array) -> None:
    """What the random walks do between the round's ends, beyond the cubic."""
    dt, span, m = observation.problem.geometry.dt, observation.span, len(observation.ids)
    if not span:
        return
    bridge = dt * (span - dt) / span
    of_rates = bridge * (1.0 - 3.0 * bridge / span)
    both = np.concatenate((bridge**3 / 3, of_rates))
    parts[noise.DRIFT, :-2] = variances[noise.DRIFT] * both
    reckoning = observation.reckoning
    if aided and reckoning is not None:
        sample = variances[noise.TRAVEL] * reckoning.covariance[:2, :2].trace() / 2
        parts[noise.TRAVEL, m:-2] = sample * min(span / reckoning.period, 1.0)
    else:
        parts[noise.ACCELERATION, :-2] = variances[noise.ACCELERATION] * both
