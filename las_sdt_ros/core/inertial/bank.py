"""Hypotheses of yaw. Gravity shows the tilt, but only a change of speed shows the yaw."""

import math
from math import pi, tau
from typing import Any

import numpy as np

from ..linalg import Array
from .layout import ANGLE, FORCE_BIAS, GRAVITY, RATE, RATE_BIAS, VELOCITY
from .strapdown import Strapdown

_COUNT = 8
# The first sigma of the tilt, for a start in motion (rad).
_TILT = 0.2
# The first sigma of the accelerometer's bias (m/s^2). Its scale adds as much again along gravity.
_FORCE_BIAS = 0.2
# A hypothesis goes when the logarithm of its odds falls to this.
_HOPELESS = -15.0
# Seconds over which the odds are forgotten, so that noise cannot add up to a heading.
_MEMORY = 60.0


class Bank:
    """The likeliest hypothesis is the first."""

    def __init__(self) -> None:
        self._all, self.count = [Strapdown() for _ in range(_COUNT)], 0
        self._point: Array = np.zeros(2 * VELOCITY)

    def at(self, k: int) -> Strapdown:
        return self._all[k]

    def copy_from(self, other: "Bank") -> None:
        self.count = other.count
        for k in range(self.count):
            self.at(k).copy_from(other.at(k))

    def begin(self, reading: Array, rate_bias: float) -> None:
        """From a reading whose force is taken for gravity, and the sigma of the gyro's bias."""
        first = self._all[0] = Strapdown()
        x, y, z = reading[0], reading[1], reading[2]
        first.turn(math.atan2(y, z), 0.0, 0.0)
        first.turn(0.0, math.atan2(-x, math.hypot(y, z)), 0.0)
        for i in range(3):
            first.reset(ANGLE + i, 0.0, _TILT * _TILT)
            first.reset(RATE_BIAS + i, 0.0, rate_bias * rate_bias)
            for j in range(3):
                along = (i == j) + reading[i] * reading[j] / (GRAVITY * GRAVITY)
                first.covariance[FORCE_BIAS + i, FORCE_BIAS + j] = along * _FORCE_BIAS * _FORCE_BIAS
        self.count = 1

    def split(self, turn: float, variance: float, arm: Array) -> None:
        """Turn the likeliest about the point at `arm`, and spread the others around it."""
        first, apart = self.at(0), tau / _COUNT
        first.reset(ANGLE + 2, 0.0, min(variance, apart * apart / 4))
        first.to_map(arm[0], arm[1], arm[2])
        self.count = _COUNT
        for k in range(_COUNT - 1, -1, -1):
            each, offset = self.at(k), math.remainder(k * apart, tau)
            each.copy_from(first)
            each.log_weight = -offset * offset / variance / 2
            each.turn(0.0, 0.0, turn + offset)
            each.rotate(ANGLE, turn + offset)
            x, y = first.vector[0], first.vector[1]
            each.to_map(arm[0], arm[1], arm[2])
            each.mean[0] += x - each.vector[0]
            each.mean[1] += y - each.vector[1]

    def place(self, state: Array, covariance: Array, arm: Array) -> None:
        for k in range(self.count):
            self.at(k).place(state, covariance, arm)

    def advance(self, reading: Array, dt: float) -> None:
        for k in range(self.count):
            self.at(k).advance(reading, dt)

    def correct(self, place: Array, covariance: Array, arm: Array, elapsed: float) -> None:
        variances, axes = np.linalg.eigh(covariance)
        axes = axes.T.copy()
        for k in range(self.count):
            each = self.at(k)
            each.log_weight *= math.exp(-elapsed / _MEMORY)
            each.correct(place, axes, variances, arm)
            if each.log_weight > self.at(0).log_weight:
                self._all[0], self._all[k] = each, self.at(0)
        self._prune()
        if self.at(0).covariance[ANGLE + 2, ANGLE + 2] > pi * pi / 16:
            # It has drifted too far to be linear.
            self.split(0.0, self.yaw_variance(), arm)

    def _prune(self) -> None:
        """Drop the hopeless, and those that have come to the likeliest's yaw."""
        best = self.at(0)
        for k in range(self.count - 1, 0, -1):
            each = self.at(k)
            each.log_weight -= best.log_weight
            apart = each.yaw_from(best)
            is_same = 16 * apart * apart < best.covariance[ANGLE + 2, ANGLE + 2]
            if is_same or not each.log_weight > _HOPELESS:
                self.count -= 1
                self._all[k], self._all[self.count] = self.at(self.count), each
        best.log_weight = 0.0

    def _total(self) -> float:
        total = 0.0
        for k in range(self.count):
            total += math.exp(self.at(k).log_weight)
        return total

    def yaw_variance(self) -> float:
        """The mean squared error of the likeliest's yaw."""
        total = 0.0
        for k in range(self.count):
            each = self.at(k)
            apart = each.yaw_from(self.at(0))
            own = each.covariance[ANGLE + 2, ANGLE + 2]
            total += math.exp(each.log_weight) * (apart * apart + own)
        return total / self._total()

    def attitude(self, reading: Array) -> tuple[Any, Any, float, float]:
        """The rotation, the rate with no bias, and the variances of the tilt and of the yaw."""
        best = self.at(0)
        rate = tuple([reading[RATE + i] - best.mean[RATE_BIAS + i] for i in range(3)])
        tilt = (best.covariance[ANGLE, ANGLE] + best.covariance[ANGLE + 1, ANGLE + 1]) / 2
        return (best.x, best.y, best.z, best.w), rate, tilt, self.yaw_variance()

    def read(self, arm: Array, reading: Array, state: Array, covariance: Array) -> None:
        """Add to zeros the moments of the position and velocity of the point at `arm`."""
        total, size = self._total(), 2 * VELOCITY
        for k in range(self.count):
            self._locate(self.at(k), arm, reading)
            for i in range(size):
                state[i] += math.exp(self.at(k).log_weight) / total * self._point[i]
        for k in range(self.count):
            each = self.at(k)
            self._locate(each, arm, reading)
            share = math.exp(each.log_weight) / total
            for i in range(size):
                for j in range(size):
                    apart = (self._point[i] - state[i]) * (self._point[j] - state[j])
                    covariance[i, j] += share * (each.covariance[i, j] + apart)

    def _locate(self, each: Strapdown, arm: Array, reading: Array) -> None:
        x, y, z = arm[0], arm[1], arm[2]
        each.to_map(x, y, z)
        for i in range(3):
            self._point[i] = each.mean[i] + each.vector[i]
        a, b, c = reading[RATE], reading[RATE + 1], reading[RATE + 2]
        each.to_map(b * z - c * y, c * x - a * z, a * y - b * x)
        for i in range(3):
            self._point[VELOCITY + i] = each.mean[VELOCITY + i] + each.vector[i]
