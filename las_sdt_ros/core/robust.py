"""Robust weights for a round that is solved against a prediction."""

import numpy as np

from .linalg import Array, gram, inverse
from .problem import Problem
from .refine import Minimum

# In sigmas. A row keeps its full weight up to the first, falls off as Cauchy's weight does after
# it, and is excluded beyond the second.
_FULL, _EXCLUDED = 2.0, 6.0
_ITERATIONS = 10


def taper(surprises: Array) -> Array:
    """The factor on the weight of rows that are this many sigmas off."""
    return _FULL / np.maximum(surprises, _FULL) * (surprises < _EXCLUDED)


def surprises(
    jacobian: Array, residuals: Array, stated: Array, weights: Array, covariance: Array
) -> tuple[Array, Array]:
    """How many sigmas each row lies from what all the others predict, and its redundancy.

    The fit used `weights`, and the noise is as the `stated` weights have it.
    """
    variances = np.add.reduce(covariance.dot(jacobian) * jacobian)
    shown = np.maximum(1.0 - variances * weights * weights, 1e-9)
    spread = np.sqrt(shown * (shown + variances * stated * stated))
    return abs(residuals) * stated / spread, shown


def reweigh(problem: Problem, state: Array, system: Array, factors: Array) -> tuple[Array, Minimum]:
    """Iterate the weights of a problem, linearised at `state`, whose last rows are the prediction.

    `factors` is a first guess for the other rows. Returns the weights and the linear fit.
    """
    stated, jacobian, tested = problem.weights, system[:-1], len(factors)
    weights = stated.copy()
    for _ in range(_ITERATIONS):
        weights[:tested] = stated[:tested] * factors
        normal = gram(system * weights)
        covariance = inverse(normal[:-1, :-1])
        step = covariance.dot(normal[-1, :-1])
        residuals = system[-1] - step.dot(jacobian)
        cost = abs(normal[-1, -1] - step.dot(normal[-1, :-1]))
        # No row is farther from the others than the root of the cost.
        if cost < _FULL**2 and min(factors.tolist()) == 1:
            break
        found = surprises(jacobian, residuals, stated, weights, covariance)[0]
        previous, factors = factors, taper(found[:tested])
        for rows in (problem.velocity_rows, problem.drift_rows):
            if rows is not None:
                # An aid that is wrong on one axis is not trusted on the others.
                factors[rows] = factors[rows].min()
        if not max(abs(factors - previous).tolist()) > 0.1:
            break
    return weights, Minimum(
        state + step, covariance, normal[:-1, :-1], residuals, cost, 1, np.True_
    )
