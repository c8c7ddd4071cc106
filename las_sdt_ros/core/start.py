"""Starting points that need no guess."""

from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from .linalg import Array, PerRound, apply, combine, dot, eigen, gram
from .problem import Problem

_CONSENSUS_SUBSETS = 160
# Anchors whose spread is this much thinner one way, in variance, can have a mirror solution.
_THIN = 0.1


class Layout(NamedTuple):
    """The centre and principal axes of the anchors whose TOAs are in use."""

    centre: Array
    variances: Array  # along each axis, rising
    axes: Array  # as columns; the first is the normal of the plane or line that fits best

    @property
    def is_thin(self) -> PerRound:
        return self.variances[0] < _THIN * self.variances[-1]

    def mirrored(self, state: Array) -> Array:
        """The state reflected in the anchors' plane (3D) or line (2D)."""
        n, normal = len(self.centre), self.axes[:, 0]
        image = state.copy()
        image[:n] -= 2 * dot(state[:n] - self.centre, normal) * normal
        image[n + 1 : -1] -= 2 * dot(state[n + 1 : -1], normal) * normal
        return image


class Roots(NamedTuple):
    """The two solutions of the squared TOA equations, the likelier first."""

    first: Array
    second: Array
    # False when the second needs negative ranges, and so solves only the squared equations.
    second_is_real: PerRound
    layout: Layout


def layout_of(problem: Problem) -> Layout:
    """Of one round."""
    anchors = problem.geometry.anchors[:, problem.toa_weights > 0]
    centre = np.add.reduce(anchors, axis=1) / anchors.shape[1]
    return Layout(centre, *eigen(gram(anchors - centre[:, None]) / anchors.shape[1]))


def common_drift(problem: Problem) -> PerRound:
    """A first drift: the mean Doppler, or else the aid, or else the slope of the TOAs in time."""
    precision = problem.doppler_weights**2
    total = np.add.reduce(precision)
    drift = dot(precision, problem.doppler) / total
    if total.ndim == 0 and total > 0:
        return drift
    precision = problem.toa_weights**2
    share, dt = precision / np.add.reduce(precision), problem.geometry.dt
    centred = dt - dot(share, dt)
    toa = problem.toa - dot(share, problem.toa)
    fallback = dot(share * centred, toa) / (dot(share * centred, centred) + 1e-30)
    if problem.drift_rows is not None and problem.prior_means is not None:
        row = problem.drift_rows.start
        aid = problem.prior_means[-1, row - 2 * len(problem.toa)]
        fallback = np.where(problem.weights[row] > 0, aid, fallback)
    return np.where(total > 0, drift, fallback)[()]


def toa_at_epoch(problem: Problem, drift: PerRound) -> Array:
    """Each TOA moved back to the epoch along its own Doppler, or along `drift` if it has none."""
    rate = np.where(problem.doppler_weights > 0, problem.doppler, drift)
    return problem.toa - rate * problem.geometry.dt


def anchors_at_epoch(problem: Problem) -> Array:
    geometry = problem.geometry
    if geometry.velocities is None:
        return geometry.anchors
    return geometry.anchors - geometry.velocities * geometry.dt


def closed_form(
    anchors: Array, lift_squared: Array, toa: Array, weights: Array, drift: PerRound
) -> Roots:
    """Position and offset from simultaneous TOAs, by a form of Bancroft's method.

    With anchors and TOAs centred on their means, which also keeps a clock offset of 1e9 m out of
    the squares, ``(toa - b)^2 = |q - p|^2`` splits into linear equations in ``x = [p, -b]`` and
    one quadratic, ``|p|^2 - b^2 = -mean(|q|^2 - toa^2)``. The linear ones fix all but their
    weakest direction, and the quadratic gives two places along that one. Coplanar anchors and the
    least number of anchors both empty just that direction, so neither is a special case.
    """
    n = len(anchors)
    share = weights * weights
    share /= np.add.reduce(share)
    rows = np.empty((n + 2, *toa.shape))
    rows[:n], rows[n] = anchors, toa
    points = rows[:-1]
    centre = apply(points, share)
    points -= centre[:, None]
    signature = np.ones(centre.shape)
    signature[n] = -1.0
    squares = combine(signature, points * points) + lift_squared
    rows[-1] = squares
    moments = gram(rows * np.sqrt(share))

    values, vectors = eigen(moments[:-1, :-1])
    along = combine(moments[-1, :-1], vectors) / (2 * values + 1e-14 * values[-1])
    base, weakest = apply(vectors[:, 1:], along[1:]), vectors[:, 0]
    signed = weakest * signature
    a, b = dot(signed, weakest), dot(signed, base)
    c = dot(base * signature, base) + dot(share, squares)
    # Noise can leave no real root. Its modulus then still gives a start on each side.
    root = np.sqrt(abs(b * b - a * c))
    # Order the roots by x[n], the mean range, so that an impossible one comes second.
    root = np.copysign(root, weakest[n] * a)

    states = np.zeros((2, 2 * n + 2, *toa.shape[1:]))
    states[0, : n + 1] = base + weakest * ((root - b) / a)
    states[1, : n + 1] = base - weakest * ((root + b) / a)
    second_is_real = states[1, n] > 0
    states[:, n] *= -1.0
    states[:, : n + 1] += centre
    states[:, -1] = drift
    return Roots(states[0], states[1], second_is_real, Layout(centre[:n], *eigen(moments[:n, :n])))


def roots(problem: Problem, own_doppler: bool = True) -> Roots:
    """The closed form on a round. Without `own_doppler`, all TOAs move along the common drift."""
    drift, geometry = common_drift(problem), problem.geometry
    if own_doppler:
        anchors, toa = anchors_at_epoch(problem), toa_at_epoch(problem, drift)
    else:
        anchors, toa = geometry.anchors, problem.toa - drift * geometry.dt
    return closed_form(anchors, geometry.lift_squared, toa, problem.toa_weights, drift)


def at_rest(problem: Problem, position: Array) -> Array:
    """A still receiver at `position`, with the clock that suits the TOAs there."""
    n = problem.dimensions
    state = np.zeros((problem.size, *position.shape[1:]))
    state[:n], state[-1] = position, common_drift(problem)
    share = problem.toa_weights**2
    state[n] = dot(share, problem.linearize(state)[-1, : len(share)]) / np.add.reduce(share)
    return state


def scattered(problem: Problem, layout: Layout) -> list[Array]:
    """Starts at the centre of the anchors and around them, for when the closed form misleads."""
    radius = 2 * np.sqrt(layout.variances[-1])
    offsets = [sign * radius * axis for axis in layout.axes.swapaxes(0, 1) for sign in (1, -1)]
    # The centre itself may lie in the anchors' plane, where the cost has a saddle.
    offsets.append(0.02 * offsets[0])
    return [at_rest(problem, layout.centre + offset) for offset in offsets]


def consensus(problem: Problem) -> Array | None:
    """A start for one round that gross faults cannot move: least median of squares.

    None if no TOA is to spare.
    """
    n, geometry = problem.dimensions, problem.geometry
    heard = np.flatnonzero(problem.toa_weights)
    if len(heard) <= n + 2:
        return None
    has_doppler = problem.doppler_weights > 0
    drift = np.median(problem.doppler[has_doppler]) if has_doppler.any() else common_drift(problem)
    toa = toa_at_epoch(problem, drift)
    # The subsets are drawn from a sorted list, so the order of the measurements cannot matter.
    heard = heard[np.argsort(toa[heard])]
    members = np.array(list(islice(combinations(range(len(heard)), n + 2), _CONSENSUS_SUBSETS + 1)))
    if len(members) > _CONSENSUS_SUBSETS:
        draws = np.random.default_rng(0).random((_CONSENSUS_SUBSETS, len(heard)))
        members = np.argsort(draws)[:, : n + 2]
    subsets = heard[members.T]
    anchors, lift_squared = anchors_at_epoch(problem), geometry.lift_squared
    found = closed_form(
        anchors[:, subsets], lift_squared[subsets], toa[subsets], np.ones(subsets.shape), drift
    )
    states = np.concatenate((found.first, found.second), axis=1)
    offsets = anchors[:, heard, None] - states[:n, None]
    ranges = np.sqrt(np.add.reduce(offsets * offsets) + lift_squared[heard, None])
    misfit = np.sort(abs(toa[heard, None] - states[n] - ranges), axis=0)
    median = misfit[(len(heard) + n + 1) // 2]
    return states[:, np.argmin(np.where(np.isnan(median), np.inf, median))]
