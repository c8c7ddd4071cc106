"""How the state moves from one round to the next, and the noise that this adds.

Velocity and drift are random walks. While odometry is trusted it replaces the first, through
``h = (c, s)``: a step `d` in its frame is ``[[c, -s], [s, c]] d`` in the map. That is linear in
`h`, so the heading needs no first guess.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..linalg import Array
from . import noise
from .lasting import LastingErrors
from .observation import Observation, Reckoning
from .state import Belief, Layout, diagonals, identity

# Wheels slip by this many metres, and their scale changes by this share, per root metre driven.
_SLIP, _STRETCH = 0.01, 0.001
# The random walks of a gyro's bias (rad/s) and of the range scale (its own sigma), per root second.
# Both follow the temperature, over about an hour.
_GYRO_WANDER, _SCALE_WANDER = 5e-5, 1 / 200


class Transition(NamedTuple):
    matrix: Array
    shift: Array  # added to the mean, where the model is not linear
    noises: Array  # (SOURCES, S, S) the process noise from each source that is learnt
    fixed_noise: Array  # (S,) more variance on the diagonal
    decay: float  # the share of each delay that fades

    def apply(self, belief: Belief) -> Belief:
        covariances = self.matrix @ belief.covariances @ self.matrix.T
        covariances += np.add.reduce(self.noises)
        diagonals(covariances)[:] += self.fixed_noise
        means = belief.means.dot(self.matrix.T) + self.shift
        return Belief(means, covariances, belief.log_weights, belief.labels)


def turned(vectors: Array) -> Array:
    """The derivative by `h` of odometry's horizontal vectors in the map: ``(2, 2, ...)``."""
    return np.array([[vectors[0], -vectors[1]], [vectors[1], vectors[0]]])


def departures(reckoning: Reckoning, dt: Array) -> tuple[Array, Array]:
    """How far odometry's positions and velocities in a round lie from a straight line."""
    first = reckoning.velocities[:, :1]
    return reckoning.path - first * dt, reckoning.velocities - first


def transition(
    layout: Layout,
    belief: Belief,
    before: Observation | None,
    now: Observation,
    aided: tuple[bool, bool],
    variances: Array,
    lasting: LastingErrors,
) -> Transition:
    """From the first reception of one round to that of the next.

    `aided` says whether odometry is trusted in each of the two.
    """
    size, axes = belief.means.shape[1], layout.dimensions + 1
    span, elapsed = (0.0, 0.0) if before is None else (before.span, now.elapsed)
    gap = elapsed - span
    matrix, shift = identity(size).copy(), np.zeros(size)
    noises, fixed = np.zeros((noise.SOURCES, size, size)), np.zeros(size)

    moves, places, sources = _indices(axes, size)
    matrix.reshape(-1)[moves] = [[elapsed], [1.0], [gap], [1.0], [0.0], [0.0]]
    powers = (*_integrated(abs(gap)), *_integrated(now.span))
    noises.reshape(-1)[places] = np.multiply.outer(variances[sources], powers)
    for place, time in ((layout.offset, abs(gap)), (layout.offset + 2 * axes, now.span)):
        noises[noise.OFFSET, place, place] = variances[noise.OFFSET] * time

    # Delays are a Gauss-Markov process, so that what no geometry shows of them stays bounded.
    decay = -math.expm1(-variances[noise.DELAY] * elapsed / (2 * lasting.delay_variance))
    on_diagonal = diagonals(noises)
    diagonals(matrix)[layout.delays] = 1.0 - decay
    on_diagonal[noise.DELAY, layout.delays] = lasting.sizes * (
        lasting.delay_variance * decay * (2.0 - decay)
    )
    on_diagonal[noise.EXCESS, layout.excesses] = lasting.sizes * (variances[noise.EXCESS] * elapsed)
    fixed[layout.scale] = lasting.scale_variance * _SCALE_WANDER**2 * min(elapsed, 60.0)

    found = Transition(matrix, shift, noises, fixed, decay)
    if aided[0] and before is not None and before.reckoning is not None:
        _follow_curve(found, layout, before.reckoning, before, gap)
    if now.reckoning is not None:
        _turn_heading(found, layout, belief, now.reckoning, elapsed, variances)
        if aided[1]:
            _follow_odometry(found, layout, belief, before, now, gap, variances)
    return found


def keep_scale_free(found: Transition, layout: Layout, predicted: Array, corrected: Array) -> None:
    """Allow for the last update's move, from `predicted` to `corrected`, in the scale's column.

    A larger scale and a smaller path explain the ranges almost equally well. Which states go
    together in that changes with each update, and a filter that overlooked it would learn that the
    path is as small as can be, since that needs the least acceleration.
    """
    lengths, scale = layout.lengths, corrected[layout.scale]
    column = found.matrix[:, lengths].dot(corrected[lengths] - predicted[lengths]) / (1.0 + scale)
    found.matrix[:, layout.scale] -= column
    found.shift[:] += column * scale


def _integrated(time: float) -> tuple[float, float, float, float]:
    """The covariance of a value and its rate, after the rate's unit random walk."""
    return time**3 / 3, time**2 / 2, time**2 / 2, time


@cache
def _indices(axes: int, size: int) -> tuple[Array, Array, Array]:
    """Where the transition and the noise of the random walks go in their flattened matrices."""
    value, rate, bent, bent_rate = np.arange(4 * axes).reshape(4, axes)
    pairs = [(value, rate), (value, bent), (value, bent_rate), (rate, bent_rate)]
    moves = np.array([i * size + j for i, j in (*pairs, (bent, bent), (bent_rate, bent_rate))])
    sources = np.array([*[noise.ACCELERATION] * 2, *[noise.CLIMB] * (axes - 3), noise.DRIFT])
    blocks = ((value, rate), (bent, bent_rate))
    places = [(sources * size + i) * size + j for block in blocks for i in block for j in block]
    return moves, np.array(places).T, sources


def _follow_curve(
    found: Transition, layout: Layout, reckoning: Reckoning, before: Observation, gap: float
) -> None:
    """Add the turn that odometry showed within the round before."""
    off_line, turn = (each[:, -1] for each in departures(reckoning, before.problem.geometry.dt))
    v = layout.velocity.start
    for row, vector in ((0, off_line + gap * turn), (v, turn)):
        found.matrix[row : row + 2, layout.heading] = turned(vector)
        if layout.dimensions == 3 and reckoning.has_height:
            found.shift[row + 2] = vector[2]


def _turn_heading(
    found: Transition,
    layout: Layout,
    belief: Belief,
    reckoning: Reckoning,
    elapsed: float,
    variances: Array,
) -> None:
    h, mean = layout.heading, belief.means[0]
    (cos, sin), time = mean[h].tolist(), reckoning.turning_time
    distance = math.hypot(*reckoning.velocities[:2, 0].tolist()) * elapsed
    along, across = np.array([cos, sin]), np.array([-sin, cos])
    found.noises[noise.TRAVEL, h, h] = _STRETCH**2 * distance * along * along[:, None]
    if reckoning.given_yaw is not None:
        return
    angle = float(mean[layout.gyro_bias]) * time
    found.matrix[h, h] = turned(np.array([math.cos(angle), math.sin(angle)]))
    found.matrix[h, layout.gyro_bias] = across * time
    found.shift[h] = -across * angle
    found.fixed_noise[layout.gyro_bias] = _GYRO_WANDER**2 * time
    unknown = (belief.covariances[0, h, h].trace() / 2) * identity(2)
    wander = variances[noise.YAW] * reckoning.yaw_variance
    found.noises[noise.YAW, h, h] = wander * (across * across[:, None] + unknown)


def _follow_odometry(
    found: Transition,
    layout: Layout,
    belief: Belief,
    before: Observation | None,
    now: Observation,
    gap: float,
    variances: Array,
) -> None:
    """Replace the random walk of the velocity by odometry, on the axes that it measures."""
    reckoning, matrix, h = now.reckoning, found.matrix, layout.heading
    assert reckoning is not None
    count = layout.dimensions if reckoning.has_height else 2
    firsts = range(0, layout.bend.stop, layout.dimensions + 1)
    p, v, bent, bent_rate = (slice(first, first + count) for first in firsts)
    rotation = identity(3).copy()
    rotation[:2, :2] = turned(belief.means[0, h])
    spread = (rotation @ reckoning.covariance @ rotation.T)[:count, :count]
    unknown = belief.covariances[0, h, h].trace() * reckoning.covariance[:2, :2].trace() / 2
    spread[:2, :2] += unknown * identity(2)
    velocity = reckoning.velocities[:, 0]
    rate = spread * reckoning.period + _SLIP**2 * math.hypot(*velocity[:2]) * identity(count)
    travel, walks = found.noises[noise.TRAVEL], found.noises[noise.ACCELERATION : noise.CLIMB + 1]

    def take_step(rows: slice, vector: Array) -> None:
        matrix[rows.start : rows.start + 2, h] += turned(vector)
        found.shift[rows.start + 2 : rows.stop] += vector[2:count]

    replaced = [v, bent, bent_rate]
    if before is not None and before.reckoning is not None and reckoning.step is not None:
        matrix[p] -= gap * matrix[v]
        found.shift[p] -= gap * found.shift[v]
        take_step(p, reckoning.step)
        # Stamps that are ahead make odometry show each change of velocity late.
        matrix[p, layout.lag] = rotation.dot(velocity - before.reckoning.velocities[:, 0])[:count]
        travel[p, p] = variances[noise.TRAVEL] * rate * abs(gap)
        replaced.append(p)
    for rows in replaced:
        walks[:, rows] = walks[:, :, rows] = 0.0
    matrix[v], found.shift[v] = 0.0, 0.0
    take_step(v, velocity)
    # Over a long round the errors of the samples average out.
    spread /= max(now.span / reckoning.period, 1.0)
    travel[v, v] = variances[noise.TRAVEL] * spread
    # Poses that are better than stated do not show that the twist is.
    found.fixed_noise[v] += max(1.0 - variances[noise.TRAVEL], 0.0) * spread.diagonal()
    travel[bent, bent] = variances[noise.TRAVEL] * rate * now.span
