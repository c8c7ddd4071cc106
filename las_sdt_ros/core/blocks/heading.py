"""The block that turns odometry's frame into the map, or with no odometry, the base frame.

With ``h = c + i s``, the cosine and sine of that yaw times the wheels' scale, a vector `d` in the
frame is ``h d`` in the map. That is linear in `h`, so the heading needs no first guess. `h` turns
by what odometry's yaw lacks: a `rate`, which is a gyro's bias, and a share of each turn, as when
wheels scrub. Where tags alone give the heading, the rate is the robot's own.
"""

import math
from math import inf

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.labels import STEADY
from ..belief.noise import ProcessNoise
from ..belief.state import Layout
from ..filter.observation import Gaussian, Observation
from .block import Block
from .constant import Constant

# The first sigmas of the wheels' scale, of their scale in turns and of a gyro's bias (rad/s).
_SCALE_SIGMA, _TURN_SIGMA, _GYRO_SIGMA = 0.02, 0.1, 0.003
# A gyro's bias follows the temperature, over about this many seconds.
_WARMING = 3600.0
# The first sigma of a robot's yaw rate (rad/s), and a guess at its walk per root second.
_TURNING = 0.5
# A yaw with a larger sigma than this (rad) is lost, or as a first one, no more than a guess.
LOST = 0.6


class Heading(Block):
    def __init__(self, layout: Layout, has_tags: bool) -> None:
        self.index, self.rate, self._has_tags = layout.claim(2), layout.claim(1), has_tags
        self.turn_scale = Constant(layout.claim(1), _TURN_SIGMA * _TURN_SIGMA, 4.0, inf)
        self._turning = ProcessNoise(_TURNING * _TURNING, 0.05, 10.0)
        self.is_free = self.is_learnt = self.is_found = False
        self.first: Gaussian | None = None  # the yaw with which it begins

    def take(self, observation: Observation, elapsed: float) -> None:
        reckoning = observation.reckoning
        self.is_free = self._has_tags and reckoning is None
        self.is_learnt = self.is_free or (reckoning is not None and reckoning.given_yaw is None)

    def prior(self, hypothesis: Hypothesis) -> None:
        sigma = _TURNING if self.is_free else _GYRO_SIGMA
        hypothesis.reset(self.rate, 0.0, sigma * sigma)
        self.turn_scale.prior(hypothesis)
        self.is_found = self.first is not None and self.first.variance < LOST * LOST
        if self.first is None:
            hypothesis.reset(self.index, 0.0, 0.5)
            hypothesis.reset(self.index + 1, 0.0, 0.5)
            return
        yaw, variance = self.first
        hypothesis.reset(self.index, math.cos(yaw), 0.0)
        hypothesis.reset(self.index + 1, math.sin(yaw), 0.0)
        self.spread(hypothesis, _SCALE_SIGMA * _SCALE_SIGMA + variance * variance, variance, 0.0)

    def predict(self, hypothesis: Hypothesis, elapsed: float) -> None:
        if self.is_free:
            at = self.rate
            if hypothesis.covariance[at, at] < 10 * _TURNING:
                hypothesis.covariance[at, at] += self._turning.variance * elapsed
            swing = hypothesis.covariance[at, at] * elapsed * elapsed
            self.spread(hypothesis, swing * swing / 2 + 1e-4 * elapsed, swing / 4, swing)

    @property
    def is_guessed(self) -> bool:
        """Whether it began from a wide yaw, which motion has yet to confirm or correct."""
        return self.first is not None and not self.is_found

    def vagueness(self, hypothesis: Hypothesis) -> float:
        """The mean squared error of `h`."""
        c, s = self.index, self.index + 1
        return hypothesis.covariance[c, c] + hypothesis.covariance[s, s]

    def spread(self, hypothesis: Hypothesis, along: float, across: float, vague: float) -> None:
        """Add variance to `h`, relative to its size. `vague` is relative to its own variance."""
        c, s = self.index, self.index + 1
        cos, sin = hypothesis.mean[c], hypothesis.mean[s]
        vague *= self.vagueness(hypothesis) / 2 if self.vagueness(hypothesis) < 2 else 0.0
        hypothesis.covariance[c, c] += along * cos * cos + across * sin * sin + vague
        hypothesis.covariance[s, s] += along * sin * sin + across * cos * cos + vague
        hypothesis.covariance[c, s] += (along - across) * cos * sin
        hypothesis.covariance[s, c] = hypothesis.covariance[c, s]

    def turn(self, hypothesis: Hypothesis, turned: float, seconds: float) -> None:
        """By what odometry lacks, where it has `turned` by an angle in so many `seconds`."""
        if not (self.is_learnt and (turned or seconds)):
            return
        c, s, share, rate = self.index, self.index + 1, self.turn_scale.index, self.rate
        hypothesis.covariance[rate, rate] += _GYRO_SIGMA * _GYRO_SIGMA * abs(seconds) / _WARMING
        hypothesis.rotate(c, hypothesis.mean[share] * turned + hypothesis.mean[rate] * seconds)
        cos, sin = hypothesis.mean[c], hypothesis.mean[s]
        hypothesis.shear(c, share, -sin * turned)
        hypothesis.shear(s, share, cos * turned)
        hypothesis.shear(c, rate, -sin * seconds)
        hypothesis.shear(s, rate, cos * seconds)
        hypothesis.mean[c], hypothesis.mean[s] = cos, sin

    def learn(self, beam: Beam, elapsed: float) -> None:
        if self.is_free:
            self._turning.learn(0, self.rate, beam.at(0), beam.leader(STEADY), elapsed)
        else:
            self.turn_scale.learn(beam, elapsed)
