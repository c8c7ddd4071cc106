"""Learns the yaw of odom in map by comparing the radio's path with odometry's."""

import math
from typing import NamedTuple

import numpy as np

from ..core.linalg import Array, inverse

# The yaw counts as known once its sigma is under the first, until it is over the second (rad).
_KNOWN, _LOST = 0.1, 0.6
# Odometry's errors: of position in metres per root metre, of scale per root metre, and of yaw in
# radians per root radian turned and per root second.
_SLIP, _STRETCH, _TURN_DRIFT, _IDLE_DRIFT = 0.02, 0.001, 0.01, 0.001
_GATE = 18.4  # exceeded by one honest fix in 10,000
_PATIENCE = 3


class Yaw(NamedTuple):
    angle: float
    variance: float

    def spread_of(self, vector: Array) -> Array:
        """The covariance that its uncertainty gives a 3D vector that it has turned."""
        across = np.array([-vector[1], vector[0], 0.0])
        return self.variance * np.outer(across, across)


class _Visit(NamedTuple):
    time: float
    point: Array
    yaw: float


class HeadingFilter:
    """A Kalman filter on ``[x, y, c, s]``: the antenna in map, and odometry's rotation into map.

    With the rotation as a cosine and sine, the filter is linear. It therefore needs no first guess,
    and the length of ``(c, s)`` takes up an error in the wheels' scale.
    """

    def __init__(self) -> None:
        self.yaw: Yaw | None = None
        self._state: Array = np.zeros(4)
        self._covariance: Array = np.eye(4)
        self._last: _Visit | None = None
        self._strikes = 0

    def seed(self, yaw: Yaw) -> None:
        along = np.array([math.cos(yaw.angle), math.sin(yaw.angle)])
        self._state[2:] = along
        self._covariance = np.eye(4)
        self._covariance[2:, 2:] = _spread(along, 0.05**2 + yaw.variance**2, yaw.variance)
        self._last = None
        self.yaw = yaw if yaw.variance < _LOST**2 else None

    def update(
        self, time: float, point: Array, turn: float, fix: Array, noise: Array, drift: float
    ) -> None:
        """Compare the antenna at `point` in odom, the base turned by `turn`, with `fix` in map."""
        last, self._last = self._last, _Visit(time, point, turn)
        if last is None:
            self._state[:2] = fix
            self._covariance[:2] = self._covariance[:, :2] = 0.0
            self._covariance[:2, :2] = noise
            return
        dx, dy = (point - last.point).tolist()
        distance = math.hypot(dx, dy)
        moved = np.eye(4)
        moved[:2, 2:] = (dx, -dy), (dy, dx)
        wander = (
            drift**2 * distance
            + _TURN_DRIFT**2 * abs(math.remainder(turn - last.yaw, math.tau))
            + _IDLE_DRIFT**2 * abs(time - last.time)
        )
        covariance = self._covariance.copy()
        covariance[2:, 2:] += _spread(self._state[2:], _STRETCH**2 * distance + wander**2, wander)
        state, covariance = moved @ self._state, moved @ covariance @ moved.T
        covariance[:2, :2] += np.eye(2) * (_SLIP**2 * distance + 1e-6 * abs(time - last.time))

        innovation, weight = fix - state[:2], inverse(covariance[:2, :2] + noise)
        if innovation @ weight @ innovation < _GATE:
            gain = covariance[:, :2] @ weight
            state, covariance = state + gain @ innovation, covariance - gain @ covariance[:2]
            self._strikes = 0
        else:
            self._strikes += 1
        self._state, self._covariance = state, (covariance + covariance.T) / 2
        if self._strikes >= _PATIENCE:
            # The robot was carried, or odometry jumped or slipped: it may face any way.
            self._state, self._covariance = np.zeros(4), np.eye(4)
            self.yaw, self._last, self._strikes = None, None, 0
        else:
            self._read_yaw()

    def _read_yaw(self) -> None:
        cos, sin = self._state[2:].tolist()
        scale_squared = cos * cos + sin * sin
        across = np.array([-sin, cos])
        limit = _KNOWN if self.yaw is None else _LOST
        self.yaw = None
        if 0.25 < scale_squared < 4.0:
            variance = float(across @ self._covariance[2:, 2:] @ across) / scale_squared**2
            if variance < limit**2:
                self.yaw = Yaw(math.atan2(sin, cos), variance)


def _spread(along: Array, radial: float, tangential: float) -> Array:
    across = np.array([-along[1], along[0]])
    return radial * np.outer(along, along) + tangential * np.outer(across, across)
