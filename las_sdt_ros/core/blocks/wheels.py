"""The block of states through which odometry carries the receiver.

With ``h = (c, s)``, the cosine and sine of odometry's yaw in the map times the wheels' scale, a
step `d` in its frame is ``[[c, -s], [s, c]] d`` in the map. That is linear in `h`, so the heading
needs no first guess. `h` turns by what odometry's yaw lacks: a gyro's bias, and a share of each
turn, as when wheels scrub. `lag` is the time by which odometry's stamps are ahead.
"""

import math

import numpy as np

from ..belief.hypotheses import Hypothesis
from ..belief.kalman import Row
from ..belief.noise import ProcessNoise
from ..belief.state import Layout
from ..filter.observation import Gaussian, Reckoning
from ..linalg import Array

# Wheels slip by this many metres, and their scale changes by this share, per root metre driven.
_SLIP, _STRETCH = 0.01, 0.001
# The first sigmas of the wheels' scale, their scale in turns, a gyro's bias (rad/s) and lag (s).
_SCALE_SIGMA, _TURN_SIGMA, _GYRO_SIGMA, _LAG_SIGMA = 0.02, 0.1, 0.003, 0.1
# A gyro's bias follows the temperature, over about this many seconds.
_WARMING = 3600.0


class Odometry:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._row = layout, Row()
        self.heading = layout.claim(2)
        self.gyro_bias, self.turn_scale, self.lag = (
            layout.claim(1),
            layout.claim(1),
            layout.claim(1),
        )
        self.travel = ProcessNoise(1.0, 0.1, 5.0)  # a factor on the variance of its steps
        self.axes = 0  # that it measures in this round
        self.path = np.zeros((0, 7))
        self._noise = np.zeros((3, 3))
        self._before: Array = np.zeros(3)  # its velocity in the round before
        self._last: Array = np.zeros(3)
        self._period = self._wander = self._turning = 0.0
        self._learns = False

    def begin(self, hypothesis: Hypothesis, yaw: Gaussian | None) -> None:
        """Start again from a yaw, or from none."""
        c, s = self.heading, self.heading + 1
        hypothesis.reset(self.gyro_bias, 0.0, _GYRO_SIGMA * _GYRO_SIGMA)
        hypothesis.reset(self.turn_scale, 0.0, _TURN_SIGMA * _TURN_SIGMA)
        hypothesis.reset(self.lag, 0.0, _LAG_SIGMA * _LAG_SIGMA)
        if yaw is None:
            hypothesis.reset(c, 0.0, 0.5)
            hypothesis.reset(s, 0.0, 0.5)
            return
        hypothesis.reset(c, math.cos(yaw.mean), 0.0)
        hypothesis.reset(s, math.sin(yaw.mean), 0.0)
        self._spread(hypothesis, _SCALE_SIGMA**2 + yaw.variance**2, yaw.variance, 0.0)

    def take(self, reckoning: Reckoning | None, count: int) -> None:
        """What it says of the coming round of `count` receptions."""
        self.axes = 0
        if reckoning is None:
            return
        if reckoning.path.shape != (count, 7) or reckoning.covariance.shape != (3, 3):
            raise ValueError("the reckoning is not of this round")
        self.path, self._noise = reckoning.path, reckoning.covariance
        self.axes = self._layout.dimensions if reckoning.has_height else 2
        self._period, self._learns = reckoning.period, reckoning.given_yaw is None
        self._wander, self._turning = reckoning.yaw_variance, reckoning.turning_time
        for j in range(3):
            self._before[j], self._last[j] = self._last[j], self.path[count - 1, 3 + j]

    def lacks_heading(self, hypothesis: Hypothesis) -> bool:
        """Whether it drives in this round, in a direction that is still unknown."""
        c, s = self.heading, self.heading + 1
        drives = self.axes > 0 and math.hypot(self.path[0, 3], self.path[0, 4]) > 0
        return drives and hypothesis.covariance[c, c] + hypothesis.covariance[s, s] > 0.1

    def age(self, hypothesis: Hypothesis, elapsed: float) -> None:
        distance = math.hypot(self.path[0, 3], self.path[0, 4]) * elapsed
        wander = self._wander * self._learns
        self._spread(hypothesis, _STRETCH * _STRETCH * distance, wander, wander)
        warming = _GYRO_SIGMA * _GYRO_SIGMA * self._turning / _WARMING
        hypothesis.covariance[self.gyro_bias, self.gyro_bias] += warming
        self._turn(hypothesis, self.gyro_bias, self._turning)

    def _spread(self, hypothesis: Hypothesis, along: float, across: float, vague: float) -> None:
        """Add variance to `h`, relative to its size. `vague` is relative to its own variance."""
        c, s = self.heading, self.heading + 1
        cos, sin = hypothesis.mean[c], hypothesis.mean[s]
        vague *= (hypothesis.covariance[c, c] + hypothesis.covariance[s, s]) / 2
        hypothesis.covariance[c, c] += along * cos * cos + across * sin * sin + vague
        hypothesis.covariance[s, s] += along * sin * sin + across * cos * cos + vague
        hypothesis.covariance[c, s] += (along - across) * cos * sin
        hypothesis.covariance[s, c] = hypothesis.covariance[c, s]

    def _turn(self, hypothesis: Hypothesis, index: int, factor: float) -> None:
        """Turn `h` by a state times a factor. Three shears make a rotation."""
        if not (factor and self._learns):
            return
        c, s, angle = self.heading, self.heading + 1, hypothesis.mean[index] * factor
        hypothesis.shear(c, s, -math.tan(angle / 2))
        hypothesis.shear(s, c, math.sin(angle))
        hypothesis.shear(c, s, -math.tan(angle / 2))
        cos, sin = hypothesis.mean[c], hypothesis.mean[s]
        hypothesis.shear(c, index, -sin * factor)
        hypothesis.shear(s, index, cos * factor)
        hypothesis.mean[c], hypothesis.mean[s] = cos, sin

    def turn(self, hypothesis: Hypothesis, i: int) -> None:
        """Half of what odometry's yaw lacks on the way to reception `i`."""
        self._turn(hypothesis, self.turn_scale, self.path[i, 6] / 2)

    def step(self, hypothesis: Hypothesis, i: int, dt: float) -> None:
        """Move the position to reception `i`."""
        row, speed = self._row, math.hypot(self.path[i, 3], self.path[i, 4])
        # Stamps that are ahead make odometry show each change of velocity late.
        x = self.path[i, 3] - (self.path[i - 1, 3] if i else self._before[0])
        y = self.path[i, 4] - (self.path[i - 1, 4] if i else self._before[1])
        lag = hypothesis.mean[self.lag]
        step_x, step_y = self.path[i, 0] + lag * x, self.path[i, 1] + lag * y
        cos, sin = hypothesis.mean[self.heading], hypothesis.mean[self.heading + 1]
        for j in range(self.axes):
            row.clear()
            row.add(j, 1.0)
            moved = self._in_map(hypothesis, j, step_x, step_y, self.path[i, 2])
            row.add(self.lag, cos * x - sin * y if j == 0 else sin * x + cos * y if j == 1 else 0.0)
            hypothesis.assign(j, row, hypothesis.mean[j] + moved, 0.0)
        factor = self.travel.variance * abs(dt)
        self._add_noise(hypothesis, 0, factor * self._period, factor * _SLIP * _SLIP * speed)

    def set_velocity(self, hypothesis: Hypothesis, i: int) -> None:
        first = self._layout.velocity
        for j in range(self.axes):
            self._row.clear()
            mean = self._in_map(hypothesis, j, self.path[i, 3], self.path[i, 4], self.path[i, 5])
            hypothesis.assign(first + j, self._row, mean, 0.0)
        # Poses that are better than stated do not show that the twist is.
        self._add_noise(hypothesis, first, max(self.travel.variance, 1.0), 0.0)

    def _in_map(self, hypothesis: Hypothesis, j: int, x: float, y: float, z: float) -> float:
        """One axis of a vector in odometry's frame. Its derivatives are added to the row."""
        if j == 2:
            return z
        by_cos, by_sin = y if j else x, x if j else -y
        self._row.add(self.heading, by_cos)
        self._row.add(self.heading + 1, by_sin)
        return by_cos * hypothesis.mean[self.heading] + by_sin * hypothesis.mean[self.heading + 1]

    def _add_noise(self, hypothesis: Hypothesis, first: int, factor: float, extra: float) -> None:
        """A multiple of one velocity sample's covariance, turned into the map."""
        c, s = self.heading, self.heading + 1
        cos, sin = hypothesis.mean[c], hypothesis.mean[s]
        xx, xy, yy = self._noise[0, 0], self._noise[0, 1], self._noise[1, 1]
        vague = (hypothesis.covariance[c, c] + hypothesis.covariance[s, s]) * (xx + yy) / 2
        of_x = cos * cos * xx - 2 * cos * sin * xy + sin * sin * yy + vague
        of_y = sin * sin * xx + 2 * cos * sin * xy + cos * cos * yy + vague
        both = cos * sin * (xx - yy) + (cos * cos - sin * sin) * xy
        hypothesis.covariance[first, first] += factor * of_x + extra
        hypothesis.covariance[first + 1, first + 1] += factor * of_y + extra
        hypothesis.covariance[first, first + 1] += factor * both
        hypothesis.covariance[first + 1, first] += factor * both
        if self.axes == 3:
            hypothesis.covariance[first + 2, first + 2] += factor * self._noise[2, 2] + extra
