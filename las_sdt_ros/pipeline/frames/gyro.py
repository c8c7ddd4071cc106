"""The part of odometry's yaw rate that is no turn: its bias, and at rest all of it."""

import math

from ...core.verdict import SURE

# The first sigma of the bias (rad/s), its random walk per root second, and the least noise.
_BIAS, _WALK, _QUIETEST = 0.015, 5e-4, 1e-3


class Gyro:
    """With no speed the robot rests or turns on the spot, and a turn is far from the bias."""

    def __init__(self) -> None:
        self.bias, self._variance, self._noise = 0.0, _BIAS**2, (_BIAS / 3) ** 2

    def is_at_rest(self, rate: float, has_speed: bool, dt: float) -> bool:
        self._variance = min(self._variance + _WALK**2 * dt, _BIAS**2)
        if has_speed:
            return False
        if not rate:
            # No gyro reads exactly zero: this rate is the wheels'.
            self.bias, self._variance = 0.0, _WALK**2
            return True
        innovation, variance = rate - self.bias, self._variance + self._noise
        if innovation**2 > SURE**2 * variance:
            return False
        gain = self._variance / variance
        self.bias, self._variance = self.bias + gain * innovation, self._variance * (1 - gain)
        self._noise *= math.exp(0.05 * (1 - gain) * (innovation**2 / variance - 1))
        self._noise = max(self._noise, _QUIETEST**2)
        return True
