"""Covariance in the two places where the model bends within a few sigmas."""

from dataclasses import replace

import numpy as np

from .linalg import Array, anyone, apply, dot, gram, inverse, largest
from .model import sight_lines
from .problem import Problem
from .refine import Minimum
from .start import Layout

_CLOSE_SIGMAS = 4.0
_PLANE_SIGMAS = 8.0


def too_close(problem: Problem, ranges_squared: Array) -> Array:
    """The anchors so near that the direction to them is unknown."""
    return ranges_squared * largest(problem.toa_weights) ** 2 < _CLOSE_SIGMAS**2


def widened(problem: Problem, minimum: Minimum, layout: Layout) -> Minimum:
    """The minimum, with a covariance that holds beside an anchor and near the anchors' plane."""
    close = too_close(problem, sight_lines(problem.geometry, minimum.state)[1])
    beside = np.logical_or.reduce(close)
    if anyone(beside):
        # The direction to such an anchor swings with the least move. Its measurements seem to pin
        # the position, but nearly any value can be fitted, so they must not count as information.
        weights = problem.weights.copy()
        weights[: 2 * len(close)] *= ~np.concatenate((close, close))
        information = gram(problem.linearize(minimum.state)[:-1] * weights)
        minimum = replace(
            minimum,
            information=information,
            covariance=inverse(information),
            # The cost has a cusp at the anchor, where no step can settle.
            converged=minimum.converged | beside,
        )

    # Near a plane of anchors a range follows the square of the height above it, so the error
    # towards the plane reaches twice its linear size.
    n, normal = problem.dimensions, layout.axes[:, 0]
    variance = dot(normal, apply(minimum.covariance[:n, :n], normal))
    height = dot(minimum.state[:n] - layout.centre, normal)
    near = (height**2 < _PLANE_SIGMAS**2 * variance) & layout.is_thin
    near &= layout.variances[0] < variance
    if anyone(near):
        covariance = minimum.covariance.copy()
        for axes in (slice(0, n), slice(n + 1, -1)):
            spread = apply(minimum.covariance[:, axes], normal)
            extra = 3.0 * spread[:, None] * spread / dot(normal, spread[axes])
            covariance += np.where(near, extra, 0.0)
        minimum = replace(minimum, covariance=covariance)
    return minimum
