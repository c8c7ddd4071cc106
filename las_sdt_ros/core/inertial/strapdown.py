"""An error-state filter of an IMU's position, velocity, attitude and biases, in the map.

The attitude is a quaternion beside the state, whose `ANGLE` is a small turn about the map's axes:
``v' = R (f - b_f) - g`` and ``R' = R [w - b_w]x``, with the force `f` and the rate `w` as read.
"""

import math

import numpy as np

from ..belief.kalman import Filter, Row
from ..linalg import Array
from .layout import (
    ANGLE,
    FORCE_BIAS,
    FORCE_NOISE,
    GRAVITY,
    RATE,
    RATE_BIAS,
    RATE_NOISE,
    SIZE,
    VELOCITY,
)

# The biases' walks per root second, in m/s^2 and in rad/s.
_FORCE_WALK, _RATE_WALK = 0.003, 1e-4


class Strapdown(Filter):
    def __init__(self) -> None:
        Filter.__init__(self)
        self.resize(SIZE)
        self.x, self.y, self.z, self.w = 0.0, 0.0, 0.0, 1.0
        self.rotation: Array = np.eye(3)
        self.vector: Array = np.zeros(3)  # the last result of `to_map`
        self.log_weight, self._row = 0.0, Row()

    def copy_from(self, other: "Strapdown") -> None:
        self.copy_state(other)
        self.x, self.y, self.z, self.w = other.x, other.y, other.z, other.w
        self.log_weight = other.log_weight
        self.turn(0.0, 0.0, 0.0)

    def turn(self, a: float, b: float, c: float) -> None:
        """By a rotation vector in the map."""
        angle = math.sqrt(a * a + b * b + c * c)
        sine, d = math.sin(angle / 2) / (angle or 1.0), math.cos(angle / 2)
        a, b, c = sine * a, sine * b, sine * c
        x = d * self.x + a * self.w + b * self.z - c * self.y
        y = d * self.y + b * self.w + c * self.x - a * self.z
        z = d * self.z + c * self.w + a * self.y - b * self.x
        w = d * self.w - a * self.x - b * self.y - c * self.z
        length = math.sqrt(x * x + y * y + z * z + w * w)
        x, y, z, w = x / length, y / length, z / length, w / length
        self.x, self.y, self.z, self.w = x, y, z, w
        self.rotation[0, 0] = 1 - 2 * (y * y + z * z)
        self.rotation[1, 1] = 1 - 2 * (x * x + z * z)
        self.rotation[2, 2] = 1 - 2 * (x * x + y * y)
        self.rotation[0, 1], self.rotation[1, 0] = 2 * (x * y - z * w), 2 * (x * y + z * w)
        self.rotation[0, 2], self.rotation[2, 0] = 2 * (x * z + y * w), 2 * (x * z - y * w)
        self.rotation[1, 2], self.rotation[2, 1] = 2 * (y * z - x * w), 2 * (y * z + x * w)

    def yaw_from(self, other: "Strapdown") -> float:
        z = self.z * other.w - self.w * other.z + self.y * other.x - self.x * other.y
        w = self.w * other.w + self.x * other.x + self.y * other.y + self.z * other.z
        return math.atan2(2 * w * z, w * w - z * z)

    def to_map(self, x: float, y: float, z: float) -> None:
        for i in range(3):
            self.vector[i] = (
                self.rotation[i, 0] * x + self.rotation[i, 1] * y + self.rotation[i, 2] * z
            )

    def advance(self, reading: Array, dt: float) -> None:
        """Half a step of turning and of travel on either side of the whole step of speed."""
        self._coast(reading, dt / 2)
        bias = FORCE_BIAS
        self.to_map(
            reading[0] - self.mean[bias],
            reading[1] - self.mean[bias + 1],
            reading[2] - self.mean[bias + 2],
        )
        for i in range(3):
            at, after, last = VELOCITY + i, (i + 1) % 3, (i + 2) % 3
            self.shear(at, ANGLE + after, self.vector[last] * dt)
            self.shear(at, ANGLE + last, -self.vector[after] * dt)
            for j in range(3):
                self.mean[at] += self.rotation[i, j] * reading[j] * dt
                self.shear(at, bias + j, -self.rotation[i, j] * dt)
            self.covariance[at, at] += reading[FORCE_NOISE] * dt
            self.covariance[ANGLE + i, ANGLE + i] += reading[RATE_NOISE] * dt
            self.covariance[bias + i, bias + i] += _FORCE_WALK * _FORCE_WALK * dt
            self.covariance[RATE_BIAS + i, RATE_BIAS + i] += _RATE_WALK * _RATE_WALK * dt
        self.mean[VELOCITY + 2] -= GRAVITY * dt
        self._coast(reading, dt / 2)

    def _coast(self, reading: Array, dt: float) -> None:
        for i in range(3):
            self.shear(i, VELOCITY + i, dt)
            for j in range(3):
                self.mean[ANGLE + i] += self.rotation[i, j] * reading[RATE + j] * dt
                self.shear(ANGLE + i, RATE_BIAS + j, -self.rotation[i, j] * dt)
        self._fold()

    def _fold(self) -> None:
        """Move the small turn out of the state."""
        self.turn(self.mean[ANGLE], self.mean[ANGLE + 1], self.mean[ANGLE + 2])
        for i in range(3):
            self.mean[ANGLE + i] = 0.0

    def correct(self, place: Array, axes: Array, variances: Array, arm: Array) -> None:
        """By the place of a point at `arm`, whose errors along the rows of `axes` are apart."""
        row = self._row
        for a in range(3):
            self.to_map(arm[0], arm[1], arm[2])
            row.clear()
            row.innovation, row.noise = 0.0, variances[a]
            for i in range(3):
                after, last = (i + 1) % 3, (i + 2) % 3
                row.innovation += axes[a, i] * (place[i] - self.mean[i] - self.vector[i])
                row.add(i, axes[a, i])
                swing = self.vector[after] * axes[a, last] - self.vector[last] * axes[a, after]
                row.add(ANGLE + i, swing)
            variance = self.variance_of(row) + row.noise
            self.log_weight -= (row.innovation * row.innovation / variance + math.log(variance)) / 2
            self.update(row)
            self._fold()

    def place(self, state: Array, covariance: Array, arm: Array) -> None:
        """Forget where it is, and put the point at `arm` at a position and velocity."""
        self.to_map(arm[0], arm[1], arm[2])
        reach = arm[0] * arm[0] + arm[1] * arm[1] + arm[2] * arm[2]
        for i in range(3):
            self.reset(i, state[i] - self.vector[i], covariance[i, i] + reach)
            self.reset(VELOCITY + i, state[VELOCITY + i], covariance[VELOCITY + i, VELOCITY + i])
