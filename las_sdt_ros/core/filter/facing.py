"""Reads the robot's stance from the track, and keeps the heading while there is no track."""

import cmath
import math

from ..belief.kalman import Filter
from ..belief.pair import pair_at
from ..blocks.heading import LOST
from ..table import MOVING, WANDER, YAW
from .observation import Gaussian, Observation, Reckoning
from .outcome import Stance
from .track import Track

# The yaw counts as known once its sigma is under this (rad), until it is `LOST`.
_KNOWN = 0.1
# The variance of a yaw that may be anything.
ANY_YAW = math.pi**2 / 3
# In place of `_KNOWN` with several tags, which may never do better if they are close together.
_KNOWN_BY_TAGS = 0.3
# Odometry whose speed is off by more than this factor is not believed.
_WORST_SCALE = 1.5
# The heading is learnt again after the robot has moved at odometry's speed, but in another
# direction for `_TURNED` seconds, or backwards for `_BACKED`.
_TURNED, _BACKED = 2.0, 60.0
# Unwatched, a yaw may be off by this share of a turn, and by this rate (rad/s).
_SCRUB, _BIAS = 0.1, 0.015
_NONE = Gaussian(0.0, 0.0)


class Facing:
    def __init__(self) -> None:
        self.yaw: Gaussian | None = None
        self.slipping = False
        self.stretch = 1.0  # how much farther apart several tags are than stated
        self._given: Gaussian | None = None
        self._turned = self._backed = 0.0
        self._excuse = 0j  # the share of `h` that is owed to an unlikely arm
        self._mirrored = 0.0  # by which the last course differs from its image in a line of anchors

    @property
    def reversed(self) -> bool:
        """Whether the wheels slip because the robot goes against them."""
        return self.slipping and self._backed > self._turned

    def set(self, track: Track | None, yaw: Gaussian | None) -> None:
        """Start again from a yaw, or from none. A wide one serves until motion gives a better."""
        self.yaw = yaw if yaw is not None and yaw.variance < ANY_YAW else None
        self._turned = self._backed = 0.0
        if track is not None:
            track.set_heading(self.yaw)

    def follow(self, track: Track | None, reckoning: Reckoning) -> None:
        """Before a round: take a yaw that is not to be learnt, or age one that has no track."""
        given, yaw = reckoning.given_yaw, self.yaw
        if given is not None and (self._given is None or given.mean != self._given.mean):
            self.set(track, given)
        elif given is None and track is None and yaw is not None:
            change = (reckoning.path[len(reckoning.path) - 1] - reckoning.path[0]).tolist()
            lost = change[WANDER] + (_SCRUB * change[YAW]) ** 2 + (_BIAS * change[MOVING]) ** 2
            self.set(None, Gaussian(yaw.mean, yaw.variance + abs(lost)))
        self._given = given

    def observe(self, track: Track, observation: Observation) -> Stance:
        """After a round with odometry, several tags or an arm to learn."""
        belief, arm, at = track.mixture, track.body.arm, track.body.heading.index
        learnt = arm.learnt(belief, observation.arm_odds)
        if not (observation.reckoning or track.body.has_tags):
            return Stance(None, _NONE, _NONE, *learnt)
        limit = LOST if self.yaw is not None else _KNOWN_BY_TAGS if track.body.has_tags else _KNOWN
        self.yaw = None if track.body.heading.is_free else self._given
        if self.yaw is None and track.body.heading.is_guessed:
            self.yaw = self._guess(belief, at)
        elif self.yaw is None and (track.body.heading.is_found or not observation.arm_sigma):
            # An arm that is unlikely must not excuse a turn.
            blamed = complex(arm.blamed(belief, at), arm.blamed(belief, at + 1))
            self._excuse = (1 - learnt[2]) * blamed / (pair_at(belief, at) or 1.0)
            self.yaw = self._yaw(belief, at, limit)
        self.slipping = False
        if observation.reckoning is not None:
            told = pair_at(belief, at) * track.body.wheels.velocity(track.receptions.count)
            self._allow_for_mirror(track, told)
            self._check_wheels(track, told, observation.elapsed)
        elif track.mirror.doubt and track.layout.dimensions == 2:
            self.yaw = None
        elif track.body.heading.is_found:
            self.stretch = abs(pair_at(belief, at))
        rate, lag = [
            Gaussian(belief.mean[i], belief.covariance[i, i])
            for i in (track.body.heading.rate, track.body.wheels.lag.index)
        ]
        return Stance(self.yaw, rate, lag, *learnt)

    def carried(self, track: Track, belief: Filter, before: Stance) -> Stance:
        """That of a belief which odometry has carried on."""
        at, yaw = track.body.heading.index, self._given
        if yaw is None and before.yaw is not None:
            is_guessed = track.body.heading.is_guessed
            yaw = self._guess(belief, at) if is_guessed else self._yaw(belief, at, LOST)
            yaw = yaw and Gaussian(yaw.mean, max(yaw.variance, before.yaw.variance))
        return before._replace(yaw=yaw)

    def _check_wheels(self, track: Track, told: complex, elapsed: float) -> None:
        self.slipping = track.slips
        if not (self.slipping and told != 0 and elapsed > 0):
            self._turned *= self.slipping
            self._backed *= self.slipping
            return
        ratio = pair_at(track.mixture, track.layout.velocity) / told
        if 1 / _WORST_SCALE < abs(ratio) < _WORST_SCALE or self.yaw is None:
            # Odometry that drops the sign of its speed looks like half a turn, but not for long.
            reverses = abs(cmath.phase(ratio)) > math.pi - LOST / 2
            self._backed += elapsed * reverses
            self._turned = 0.0 if reverses else self._turned + elapsed
            if (self._turned > _TURNED or self._backed > _BACKED) and self._given is None:
                self.set(track, None)

    def _allow_for_mirror(self, track: Track, course: complex) -> None:
        """While the side of a wall is in doubt, so is any heading that does not run along it."""
        mirror = track.mirror
        if not (mirror.doubt and self.yaw and self._given is None):
            return
        if course != 0:
            across = (course * complex(*mirror.plane.axes.array()[0, :2]).conjugate()).real
            self._mirrored = 2 * math.asin(min(abs(across / course), 1.0))
        variance = self.yaw.variance + mirror.doubt * self._mirrored**2
        self.yaw = Gaussian(self.yaw.mean, variance)

    def _yaw(self, belief: Filter, at: int, limit: float) -> Gaussian | None:
        yaw, variance = self._guess(belief, at)
        if 1 / _WORST_SCALE < abs(pair_at(belief, at)) < _WORST_SCALE and variance < limit * limit:
            return Gaussian(yaw - self._excuse.imag, variance)
        return None

    @staticmethod
    def _guess(belief: Filter, at: int) -> Gaussian:
        c, s = belief.mean[at], belief.mean[at + 1]
        squared = c * c + s * s + 1e-30
        across = belief.covariance[at, at] * s * s + belief.covariance[at + 1, at + 1] * c * c
        variance = (across - 2 * belief.covariance[at, at + 1] * c * s) / (squared * squared)
        return Gaussian(math.atan2(s, c), min(float(variance), ANY_YAW))
