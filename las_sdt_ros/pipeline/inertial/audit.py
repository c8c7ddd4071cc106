"""Judges an IMU by how well it foresees the fixes: against its own sigma, and their velocity.

Neither test is enough alone. At rest a sound IMU is worse than no IMU, and a fix that jumps
surprises the best one.
"""

import math

import numpy as np

from ...core.inertial.bank import Bank
from ...core.inertial.layout import RATE_NOISE
from ...core.linalg import Array
from ..events import SECOND
from ..seed import WIDE_YAW
from .mark import Mark

# How far ahead a trial goes (ns), and its share in the running means.
_AHEAD, _SHARE = SECOND, 0.1
# A mean surprise over this is more than chance, and one trial with that has lost its way.
_UNSOUND, _LOST = 2.0, 10.0
# The most that one trial counts for in the gain, and the mean gain that proves an IMU.
_MOST_GAIN, _PROOF = 2.0, 0.3
# The mean gain from which an IMU that is not yet proven gives the whole of a predicted position.
_CREDIBLE = 0.1
# The least sigma of the acceleration, for going on with no IMU (m/s^2).
_GENTLEST = 0.3
_NO_READING = np.zeros(RATE_NOISE + 1)


class Audit:
    def __init__(self) -> None:
        self.trial = Bank()  # the filter as it was at a fix, gone on with no other
        self._from: Mark | None = None
        self.surprise = 0.5  # the trials' squared error over their variance
        self._gain = 0.0  # the logarithm of how many times smaller it is than with no IMU
        self._swerving = 1.0  # the mean square of the acceleration on each axis
        self.is_proven = self.is_faulty = False

    @property
    def acceleration(self) -> float:
        """Its sigma, as the fixes have shown it."""
        return max(math.sqrt(self._swerving), _GENTLEST)

    @property
    def credit(self) -> float:
        """The IMU's share in a predicted position. It must earn that, as a mirrored one cannot."""
        return 1.0 if self.is_proven else min(max(self._gain / _CREDIBLE, 0.0), 1.0)

    @property
    def is_unsound(self) -> bool:
        return self.surprise > _UNSOUND

    def begin(self, bank: Bank, mark: Mark) -> None:
        self.trial.copy_from(bank)
        self._from = mark

    def is_due(self, mark: Mark) -> bool:
        return self._from is not None and mark.stamp - self._from.stamp >= _AHEAD

    def judge(self, mark: Mark) -> bool:
        """At the end of a trial. False if the filter has lost its way."""
        assert self._from is not None
        state, covariance = np.zeros(6), np.zeros((6, 6))
        self.trial.read(mark.arm, _NO_READING, state, covariance)
        with_imu, without = state - mark.state, self._from.drifted(mark.stamp, 0.0)[0] - mark.state
        # In this order `min` also takes a NaN for the worst.
        surprise = min(_LOST, _squared(with_imu, covariance + mark.covariance))
        # Each has the fix's own error added, so that neither wins by less than that.
        times = (1 + _squared(without, mark.covariance)) / (1 + _squared(with_imu, mark.covariance))
        gain = min(_MOST_GAIN, max(-_MOST_GAIN, math.log(times) if times > 0 else -math.inf))
        bend = ((mark.stamp - self._from.stamp) / SECOND) ** 2 / 2
        self.surprise += _SHARE * (surprise - self.surprise)
        self._gain += _SHARE * (gain - self._gain)
        if self.trial.yaw_variance() > WIDE_YAW:
            # So far it may only have steadied a tag at rest, which a mirrored one does as well.
            self._gain = min(self._gain, _CREDIBLE)
        self._swerving += _SHARE * (float(np.mean(without[:2] ** 2)) / bend**2 - self._swerving)
        if self.is_unsound:
            self.is_proven, self.is_faulty = False, self.is_faulty or self._gain < 0
        elif self._gain > _PROOF:
            self.is_proven, self.is_faulty = True, False
        return surprise < _LOST


def _squared(error: Array, covariance: Array) -> float:
    """Of the position, in sigmas, and for each axis."""
    return abs(float(error[:3] @ np.linalg.solve(covariance[:3, :3], error[:3]))) / 3
