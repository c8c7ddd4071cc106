"""The place at which the Jacobians are taken: near the estimate, but without its jitter.

A filter whose Jacobians follow the jitter takes it for motion, and so believes that it can tell
position from delays, which a receiver at rest cannot. Its errors then add up to a steady creep.
This is kin to the first-estimate Jacobians of visual odometry. Innovations are not affected.
"""

import math

import numpy as np

from ..belief.kalman import Filter
from ..linalg import Array

# On each axis it stays within this many of the estimate's sigmas.
_BAND = 2.0
# Each round beyond that cuts the memory of its mean to this share.
_CUT = 0.5


class Pivot:
    """On each axis, the mean of the estimates since they last moved away from it."""

    def __init__(self, dimensions: int) -> None:
        self._dimensions = dimensions
        self._place: Array = np.zeros(3)
        self._rounds: Array = np.zeros(3)
        self._band: Array = np.zeros(3)

    def near(self, j: int, estimate: float) -> float:
        """Its coordinate `j`, for an estimate that has this one."""
        return min(max(self._place[j], estimate - self._band[j]), estimate + self._band[j])

    def follow(self, best: Filter, limit: float) -> None:
        """After a round. The Jacobians keep their signs and sizes within the distance `limit`."""
        for j in range(self._dimensions):
            self._band[j] = min(_BAND * math.sqrt(abs(best.covariance[j, j])), limit)
            if abs(best.mean[j] - self._place[j]) > self._band[j]:
                self._rounds[j] *= _CUT
            self._rounds[j] += 1
            self._place[j] += (best.mean[j] - self._place[j]) / self._rounds[j]
            self._place[j] = self.near(j, best.mean[j])
