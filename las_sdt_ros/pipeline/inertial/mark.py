"""A fix, as the inertial filter takes it."""

from typing import NamedTuple

import numpy as np

from ...core.fix import Fix
from ...core.linalg import Array
from ..events import SECOND
from ..outputs.estimate import Estimate
from ..seed import Heading

# By dimensions, where position and velocity are in a fix's state and in a mark's, then in their
# covariances when those are flat.
_PLACES = {2: ([0, 1, 3, 4], [0, 1, 3, 4]), 3: ([0, 1, 2, 4, 5, 6], [0, 1, 2, 3, 4, 5])}
_INDICES = {
    n: (
        np.array(in_fix),
        np.array(in_mark),
        np.array([(2 * n + 2) * i + j for i in in_fix for j in in_fix]),
        np.array([6 * i + j for i in in_mark for j in in_mark]),
    )
    for n, (in_fix, in_mark) in _PLACES.items()
}
_EYE, _SPEEDS = np.eye(6), np.eye(6, k=3)


class Mark(NamedTuple):
    stamp: int
    source: Estimate  # with no heading of the tracker's
    state: Array  # the antenna's position and velocity, in 3D
    covariance: Array
    arm: Array  # from the IMU to the antenna, in the base frame
    follows: bool  # from the one before, or else the track has jumped
    heading: Heading | None = None  # that the user or several tags have given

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
    in_fix, in_mark, fix_cells, mark_cells = _INDICES[n]
    state[in_mark], covariance.flat[mark_cells] = fix.state[in_fix], fix.covariance.take(fix_cells)
    return state, covariance


def as_fix(state: Array, covariance: Array, earlier: Fix) -> Fix:
    """With the clock of an earlier fix."""
    fix = Fix(earlier.state.copy(), earlier.covariance.copy(), earlier.residuals, earlier.trust)
    in_fix, in_mark, fix_cells, mark_cells = _INDICES[len(earlier.state) // 2 - 1]
    fix.state[in_fix], fix.covariance.flat[fix_cells] = state[in_mark], covariance.take(mark_cells)
    return fix
