"""A fix, as the inertial filter takes it."""

from copy import copy
from typing import NamedTuple

import numpy as np

from ...core.fix import Fix
from ...core.linalg import Array
from ..events import SECOND
from ..outputs.estimate import Estimate
from ..seed import Heading

# Where the position and the velocity are in a fix's state, and in a mark's, by dimensions.
IN_FIX = {2: [0, 1, 3, 4], 3: [0, 1, 2, 4, 5, 6]}
IN_MARK = {2: [0, 1, 3, 4], 3: [0, 1, 2, 3, 4, 5]}
_CELLS = {n: (np.ix_(IN_FIX[n], IN_FIX[n]), np.ix_(IN_MARK[n], IN_MARK[n])) for n in IN_FIX}
_EYE, _SPEEDS = np.eye(6), np.eye(6, k=3)


class Mark(NamedTuple):
    stamp: int
    state: Array  # the antenna's position and velocity, in 3D
    covariance: Array
    arm: Array  # from the IMU to the antenna, in the base frame
    follows: bool  # from the one before, or else the track has jumped
    heading: Heading | None = None  # that the user has given

    def drifted(self, stamp: int, acceleration: float) -> tuple[Array, Array]:
        """The moments at another time, with no IMU, and an unknown acceleration of this sigma."""
        dt = (stamp - self.stamp) / SECOND
        moved, pushed = _EYE + dt * _SPEEDS, acceleration * dt * (dt / 2 * _EYE[:3] + _EYE[3:])
        return moved @ self.state, moved @ self.covariance @ moved.T + pushed.T @ pushed


def moments_of(estimate: Estimate) -> tuple[Array, Array]:
    """Of the tracker's fix. In 2D the height is the given one, and as sure as the rest."""
    fix, n = estimate.tracked.fix, estimate.checked.dimensions
    state, covariance = np.zeros(6), np.zeros((6, 6))
    state[2] = estimate.checked.plane
    covariance[2, 2], covariance[5, 5] = fix.covariance[0, 0], fix.covariance[n + 1, n + 1]
    state[IN_MARK[n]], covariance[_CELLS[n][1]] = fix.state[IN_FIX[n]], fix.covariance[_CELLS[n][0]]
    return state, covariance


def as_fix(state: Array, covariance: Array, earlier: Fix) -> Fix:
    """With the clock of an earlier fix."""
    fix, n = copy(earlier), len(earlier.state) // 2 - 1
    fix.state, fix.covariance = earlier.state.copy(), earlier.covariance.copy()
    fix.state[IN_FIX[n]], fix.covariance[_CELLS[n][0]] = state[IN_MARK[n]], covariance[_CELLS[n][1]]
    return fix
