"""Takes samples and fixes, and gives the attitude, and the pose between the fixes."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from ...core.inertial.layout import GRAVITY
from ..events import SECOND, Imu
from ..frames.attitude import Attitude
from ..frames.geometry import NOWHERE, product, yaw_between, yaw_quaternion
from ..frames.robot import Posture
from ..frames.tree import FrameTree
from ..outputs.estimate import Estimate
from ..seed import WIDE_YAW, Heading
from ..settings import Settings
from .audit import Audit
from .mark import Mark, as_fix, moments_of
from .navigator import PATIENCE, Navigator
from .samples import Samples

# Errors that no motion reveals: of the tilt, from the map's own, and of the yaw, from the lag
# between the two sensors' stamps (rad).
_TILT_ERROR, _YAW_ERROR = 0.02, 0.07
# A faulty IMU that turns faster than this on average reads degrees (rad/s).
_DEGREES = 3.0

LEFT_OUT = "the IMU is left out"


class Inertial:
    def __init__(self, tree: FrameTree, dropped: Counter[str]) -> None:
        self._samples, self._audit = Samples(tree, dropped), Audit()
        self._navigator = Navigator(self._audit)
        self._heading: Heading | None = None  # that the user has given, until a fix takes it along
        self._first_fix = 0  # the stamp of the first since then
        self._is_told = False  # whether the filter has had one that is more than a guess
        self._last: Estimate | None = None  # of the last mark
        self._by_tags: tuple[float, float] | None = None  # their yaw less its own, and the variance
        self._apart = 0.0  # seconds from the newest sample to the last fix, if that is too many

    @property
    def stamp(self) -> int | None:
        """Of the newest sample."""
        return None if self._navigator.step is None else self._navigator.step.end

    @property
    def has_begun(self) -> bool:
        return self._last is not None

    def tell(self, heading: Heading | None) -> None:
        self._heading, self._first_fix = heading, 0

    def add_sample(self, imu: Imu, settings: Settings) -> bool:
        """Whether time has gone on."""
        steps = self._samples.add(imu, settings)
        for step in steps:
            self._navigator.add_step(step)
        return bool(steps)

    def add_fix(self, estimate: Estimate, lateness: int) -> Estimate:
        """The same estimate, with the attitude in it where there is no odometry."""
        checked, tracked, settings = estimate.checked, estimate.tracked, estimate.settings
        if self._heading is not None and tracked.fix.valid:
            # It waits for an IMU that starts late, but not while the robot could turn.
            self._first_fix = self._first_fix or estimate.stamp
            self._heading = self._heading if estimate.stamp - self._first_fix < PATIENCE else None
        if (newest := self.stamp) is None or not tracked.fix.valid:
            return estimate
        stamp = (checked.stamp if settings.mode == "snapshot" else estimate.stamp) - lateness
        mounting = self._samples.mounting
        arm = np.subtract(checked.lever_arm, mounting.translation if mounting else NOWHERE)
        mark = Mark(stamp, *moments_of(estimate), arm, tracked.elapsed < math.inf, self._heading)
        is_taken = self._navigator.add_mark(mark)
        if is_taken and self._heading is not None:
            self._is_told = self._heading.variance < WIDE_YAW
        self._heading = None
        self._apart = 0.0 if is_taken else (stamp - newest) / SECOND
        if not is_taken:
            return estimate
        faceless = replace(tracked, stance=tracked.stance._replace(yaw=None))
        self._last = Estimate(checked, tracked.fix, faceless, Posture(stamp), settings)
        self._by_tags = None
        if estimate.posture.waypoint or not (attitude := self._attitude(estimate.stamp)):
            return estimate
        if estimate.yaw is not None:
            turn = yaw_between(attitude.rotation, yaw_quaternion(estimate.yaw.mean))
            self._by_tags = turn, estimate.yaw.variance
            attitude = self._attitude(estimate.stamp)
        posture = Posture(estimate.stamp, attitude=attitude)
        return Estimate(checked, estimate.fix, tracked, posture, settings)

    def _attitude(self, stamp: int) -> Attitude | None:
        """None while the IMU is left out."""
        if self.is_left_out or (found := self._navigator.attitude_at(stamp)) is None:
            return None
        rotation, rate, tilt, yaw, _ = found
        # A mirrored IMU finds a yaw too.
        yaw = max(yaw + _YAW_ERROR**2, WIDE_YAW * (not (self._audit.is_proven or self._is_told)))
        if self._by_tags is not None:
            rotation, yaw = product(yaw_quaternion(self._by_tags[0]), rotation), self._by_tags[1]
        moves_arm = self._audit.is_proven and not self._is_upside_down
        return Attitude(rotation, rate, tilt + _TILT_ERROR**2, yaw, moves_arm)

    def predict(self) -> Estimate | None:
        """At the newest sample. While the IMU is left out, the last fix goes on at its velocity."""
        navigator, last = self._navigator, self._last
        if last is None or navigator.mark is None or navigator.step is None:
            return None
        mark, step = navigator.mark, navigator.step
        attitude = self._attitude(step.end)
        credit = self._audit.credit if attitude else 0.0
        if attitude is not None:
            state, covariance = np.zeros(6), np.zeros((6, 6))
            navigator.head.read(mark.arm, step.reading, state, covariance)
            covariance *= max(self._audit.surprise, 1.0)
            # Much of a fix's error lasts, so that no number of them averages it away.
            covariance[:3, :3] += mark.covariance[:3, :3]
        if credit < 1:
            drifted, spread = mark.drifted(step.end, self._audit.acceleration)
            if attitude is not None:
                # The IMU may be right all the same.
                apart = state - drifted
                drifted += credit * apart
                spread += credit * (covariance - spread) + (1 - credit) * apart * apart[:, None] / 2
            state, covariance = drifted, spread
        fix, posture = as_fix(state, covariance, last.fix), Posture(step.end, attitude=attitude)
        return Estimate(last.checked, fix, last.tracked, posture, last.settings)

    @property
    def is_left_out(self) -> bool:
        return self._audit.is_faulty or not self._samples.shows_gravity

    @property
    def _is_upside_down(self) -> bool:
        """With no transform to say so, it is more likely the IMU that is than the robot."""
        return self._samples.mounting is None and self._samples.force[2] < 0

    @property
    def condition(self) -> str:
        if self.stamp is None:
            return "no samples"
        if self.is_left_out or self._apart:
            return "left out"
        return "in use" if self._audit.is_proven else "in use, but motion has yet to confirm it"

    @property
    def warnings(self) -> list[str]:
        samples = self._samples
        if self.stamp is None:
            return []
        if not samples.shows_gravity:
            is_g = abs(math.hypot(*samples.force) - 1) < 0.2
            cause = (
                "is in g"
                if is_g
                else "has no gravity in it"
                if samples.strength < GRAVITY
                else "is in another unit"
            )
            return [
                f"{LEFT_OUT}: its acceleration {cause}; at rest it must read 9.8 m/s^2, upwards"
            ]
        if self._apart:
            return [
                f"{LEFT_OUT}: it has stopped, or its stamps are on another clock than the ranges'"
            ]
        if self._audit.is_faulty and samples.spin > _DEGREES**2:
            return [f"{LEFT_OUT}: its rates are in degrees a second, and must be in rad/s"]
        if self._audit.is_faulty:
            return [
                f"{LEFT_OUT}: it contradicts the fixes, so its axes are mirrored, its stamps are "
                "off, or the anchors are mirrored or upside down"
            ]
        if self._is_upside_down and self._last and any(self._last.checked.lever_arm):
            return [
                "the IMU is upside down, so the lever arm does not tilt: give its mounting in TF"
            ]
        return []
