"""The part of the error that tracking cannot average away: each anchor's lasting bias."""

import numpy as np

from ..core import verdict
from ..core.fix import Fix
from ..core.linalg import Array, gram, inverse
from ..core.problem import Problem
from .health import MEMORY, AnchorHealth


def lasting_covariance(
    problem: Problem, fix: Fix, anchors: list[AnchorHealth], noise_factor: float
) -> Array | None:
    """What biases as large as the mean residuals suggest would do to position and clock offset.

    The residuals show only the biases' share that no position explains. The other share is taken
    to be as large. None if the means are no larger than noise would make them.
    """
    n, m = problem.dimensions, len(anchors)
    counts = np.array([each.tested - each.excluded for each in anchors]) * fix.toa_used
    means = np.array([each.mean_sigmas for each in anchors])[counts > 0] / noise_factor
    # The variance of a running mean of unit noise.
    chance = 1.0 / np.minimum(counts[counts > 0], 2 * MEMORY - 1)
    spare = len(means) - n - 1
    if spare < 1 or np.sum(means**2 / chance) < verdict.chi_square_limit(len(means), 1e-4):
        return None
    information = gram(
        problem.linearize(fix.state)[: n + 1, :m] * problem.toa_weights * fix.toa_used
    )
    bound = inverse(information)
    if not verdict.has_full_rank(information, bound):
        return None
    covariance = np.zeros(fix.covariance.shape)
    covariance[: n + 1, : n + 1] = bound * max(np.sum(means**2 - chance), 0.0) / spare
    return covariance
