"""Odometry's yaw in the map, as the track has it."""

import cmath
import math

from ..belief.labels import JOLTED
from .observation import Gaussian, Observation
from .track import Track

# The yaw counts as known once its sigma is under the first, until it is over the second (rad).
_KNOWN, _LOST = 0.1, 0.6
# Odometry whose speed is off by more than this factor is not believed.
_WORST_SCALE = 1.5
# Seconds at the right speed in another direction, or backwards, after which it has been turned.
_TURNED, _BACKED = 2.0, 60.0


class Heading:
    def __init__(self) -> None:
        self.yaw: Gaussian | None = None
        self.slipping = self.reversed = False
        self._given: Gaussian | None = None
        self._turned = self._backed = 0.0
        self._mirrored = 0.0  # by which the last course differs from its image in a line of anchors

    def set(self, track: Track | None, yaw: Gaussian | None) -> None:
        """Start again from a yaw, or from none."""
        self.yaw = yaw if yaw is not None and yaw.variance < _LOST**2 else None
        self._turned = self._backed = 0.0
        if track is not None:
            track.set_heading(yaw)

    def follow_given(self, track: Track | None, given: Gaussian | None) -> None:
        """Take a yaw that is not to be learnt."""
        if given is not None and (self._given is None or given.mean != self._given.mean):
            self.set(track, given)
        self._given = given

    def observe(self, track: Track, observation: Observation) -> None:
        """Read the yaw after a round with odometry."""
        assert observation.reckoning is not None
        at, first = track.motion.odometry.heading, track.layout.velocity
        mean, covariance = track.mixture.moments(at, at + 2)
        turn, self.slipping = complex(*mean.tolist()), track.beam.share(JOLTED) > 0.5
        limit, self.yaw = _KNOWN if self.yaw is None else _LOST, self._given
        if self._given is None and 1 / _WORST_SCALE < abs(turn) < _WORST_SCALE:
            (cc, cs), (_, ss) = covariance.tolist()
            across = cc * turn.imag**2 - 2 * cs * turn.real * turn.imag + ss * turn.real**2
            variance = across / abs(turn) ** 4
            self.yaw = Gaussian(cmath.phase(turn), variance) if variance < limit**2 else None
        told = turn * complex(*observation.reckoning.path[-1, 3:5].tolist())
        self._allow_for_mirror(track, told)
        self.reversed = False
        if not (self.slipping and told and observation.elapsed > 0):
            self._turned *= self.slipping
            self._backed *= self.slipping
            return
        ratio = complex(track.mixture.mean[first], track.mixture.mean[first + 1]) / told
        if 1 / _WORST_SCALE < abs(ratio) < _WORST_SCALE or self.yaw is None:
            # Odometry that drops the sign of its speed looks like half a turn, but not for long.
            self.reversed = abs(cmath.phase(ratio)) > math.pi - _LOST / 2
            self._backed += observation.elapsed * self.reversed
            self._turned = 0.0 if self.reversed else self._turned + observation.elapsed
            if (self._turned > _TURNED or self._backed > _BACKED) and self._given is None:
                self.set(track, None)

    def _allow_for_mirror(self, track: Track, course: complex) -> None:
        """While the side of a wall is in doubt, so is any heading that does not run along it."""
        mirror = track.mirror
        if not (mirror.doubt and self.yaw and self._given is None):
            return
        if course:
            across = (course * complex(*mirror.plane.axes.array()[0, :2]).conjugate()).real
            self._mirrored = 2 * math.asin(min(abs(across / course), 1.0))
        variance = self.yaw.variance + mirror.doubt * self._mirrored**2
        self.yaw = Gaussian(self.yaw.mean, variance)
