"""Why a fix is refused, and the tests that decide it."""

from functools import lru_cache

import numpy as np
from scipy.special import chdtri

from .linalg import Array, PerRound, dot, everyone
from .problem import Problem
from .refine import Minimum

REASONS = (
    "",
    "too few measurements",
    "lost rank: these anchors and reception times do not determine the whole state",
    "poor geometry: the position's sigma is over a quarter of the range to the anchors",
    "the solver did not converge",
    "ambiguous: a mirror solution fits as well; give height bounds or a start hint",
    "the solution is outside the height bounds",
    "inconsistent: the measurements fit no state, even with outliers excluded",
    "inconsistent: a measurement is wrong, and too few remain to tell which",
    "the measurements contradict the track",
    "too few anchors for too long: the track's sigma is over its limit",
)
(
    VALID,
    TOO_FEW,
    LOST_RANK,
    POOR_GEOMETRY,
    NOT_CONVERGED,
    AMBIGUOUS,
    OUT_OF_BOUNDS,
    INCONSISTENT,
    UNIDENTIFIED,
    CONTRADICTED,
    COASTED,
) = range(len(REASONS))

# Beyond this ratio of squared sigma to squared range, a covariance no longer describes the error.
LINEAR_LIMIT = 0.25**2
# A variance inflation above this leaves no digits in the inverse.
_INFLATION_LIMIT = 1e12
_MOST_FREEDOM = 4096


@lru_cache
def _limits(false_alarm: float) -> Array:
    return chdtri(np.maximum(np.arange(_MOST_FREEDOM + 1), 1), false_alarm)


def chi_square_limit(freedom: PerRound, false_alarm: float) -> PerRound:
    """The cost that Gaussian noise exceeds with probability `false_alarm`."""
    if isinstance(freedom, np.ndarray):
        return _limits(false_alarm).take(freedom, mode="clip")
    return _limits(false_alarm)[min(max(freedom, 0), _MOST_FREEDOM)]


def count(weights: Array) -> PerRound:
    return (
        int(np.count_nonzero(weights)) if weights.ndim == 1 else np.count_nonzero(weights, axis=0)
    )


def freedom(problem: Problem) -> PerRound:
    """The number of rows in use beyond the size of the state."""
    return count(problem.weights) - problem.size


def position_variance(covariance: Array) -> PerRound:
    total = covariance[0, 0] + covariance[1, 1]
    return total + covariance[2, 2] if len(covariance) == 8 else total


def has_full_rank(information: Array, covariance: Array) -> PerRound:
    return dot(covariance.diagonal().T, information.diagonal().T) < _INFLATION_LIMIT


def judge(problem: Problem, minimum: Minimum, reach_squared: PerRound = None) -> PerRound:
    """The verdict on a minimum's rank, geometry and convergence."""
    regular = has_full_rank(minimum.information, minimum.covariance)
    if reach_squared is None:
        reach_squared = problem.reach_squared(minimum.state)
    linear = position_variance(minimum.covariance) < LINEAR_LIMIT * reach_squared
    if everyone(regular & linear & minimum.converged):
        return np.zeros(regular.shape, dtype=int) if regular.ndim else VALID
    tests = [~regular, ~linear, ~minimum.converged]
    return np.select(tests, [LOST_RANK, POOR_GEOMETRY, NOT_CONVERGED], VALID)[()]
