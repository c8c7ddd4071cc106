"""Odometry's yaw in the map, and whether odometry can be trusted."""

import math

import numpy as np

from ..linalg import Array, mahalanobis
from .motion import turned
from .observation import Gaussian, Observation
from .state import Belief, Layout, identity

# The yaw counts as known once its sigma is under the first, until it is over the second (rad).
_KNOWN, _LOST = 0.1, 0.6
# Wheels are within this share of their stated size. Beyond the second, odometry is not believed.
_SCALE_SIGMA, _WORST_SCALE = 0.02, 1.5
# The first sigmas of a gyro's bias (rad/s) and of the offset of odometry's stamps (s).
GYRO_SIGMA, LAG_SIGMA = 0.003, 0.1
# After a slip, odometry is trusted again when its velocity has agreed for about this many seconds.
_PROBATION = 1.0
# A disagreement that lasts this many seconds is no slip: the robot has been turned.
_LONGEST_SLIP = 3.0
# A mean squared misfit, in sigmas on two axes, that is twice what agreement gives.
_AGREEMENT = 4.0


class Heading:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.yaw: Gaussian | None = None
        self.trusted, self.starts = True, 0
        self._given: Gaussian | None = None
        self._misfit = self._doubted = 0.0

    def set(self, belief: Belief, yaw: Gaussian | None) -> None:
        """Start again from a yaw, or from none."""
        mean, covariance = np.zeros(2), 0.5 * identity(2)
        if yaw is not None:
            mean = np.array([math.cos(yaw.mean), math.sin(yaw.mean)])
            axes = turned(mean)
            covariance = axes * (_SCALE_SIGMA**2 + yaw.variance**2, yaw.variance) @ axes.T
        self.starts += 1
        belief.reset(self._layout.heading, mean, covariance)
        self.yaw = yaw if yaw is not None and yaw.variance < _LOST**2 else None

    def follow_given(self, belief: Belief, observation: Observation) -> None:
        """Take a yaw that is not to be learnt."""
        given = None if observation.reckoning is None else observation.reckoning.given_yaw
        if given is not None and (self._given is None or given.mean != self._given.mean):
            self.set(belief, given)
        self._given = given

    def slipped(self) -> None:
        self.trusted, self._misfit, self._doubted = False, math.e * _AGREEMENT, 0.0

    def observe(self, belief: Belief, observation: Observation) -> None:
        """Read the yaw after a round, and let odometry earn its trust back."""
        reckoning = observation.reckoning
        if reckoning is None:
            return
        if not self.trusted and observation.elapsed > 0:
            misfit = self._velocity_misfit(belief, reckoning.velocities[:, 0], reckoning.covariance)
            share = -math.expm1(-observation.elapsed / _PROBATION)
            self._misfit += share * (min(misfit, 10 * _AGREEMENT) - self._misfit)
            self._doubted += observation.elapsed
            self.trusted = self._misfit < _AGREEMENT
            if self._doubted > _LONGEST_SLIP and misfit > _AGREEMENT and self._given is None:
                self.set(belief, None)
                self.trusted = True
        self.yaw = self._given or self.read(*belief.moments(self._layout.heading))

    def read(self, mean: Array, covariance: Array) -> Gaussian | None:
        """The yaw in an estimate of the heading states, if it is known well enough."""
        cos, sin = mean.tolist()
        squared, across = cos * cos + sin * sin, np.array([-sin, cos])
        if not _WORST_SCALE**-2 < squared < _WORST_SCALE**2:
            return None
        variance = float(across.dot(covariance).dot(across)) / squared**2
        limit = _KNOWN if self.yaw is None else _LOST
        return Gaussian(math.atan2(sin, cos), variance) if variance < limit**2 else None

    def _velocity_misfit(self, belief: Belief, velocity: Array, noise: Array) -> float:
        layout = self._layout
        mean, covariance = belief.moments(slice(0, layout.core))
        jacobian = np.zeros((2, layout.core))
        jacobian[:, layout.velocity.start : layout.velocity.start + 2] = identity(2)
        jacobian[:, layout.heading] = -turned(velocity)
        spread = jacobian @ covariance @ jacobian.T + identity(2) * noise[:2, :2].trace() / 2
        return float(mahalanobis(jacobian.dot(mean), spread))
