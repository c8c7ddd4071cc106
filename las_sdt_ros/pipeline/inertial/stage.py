"""Takes samples and fixes, and gives the attitude, and the pose between the fixes."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from ...core.linalg import Array
from ..events import Imu
from ..frames.attitude import Attitude
from ..frames.geometry import NOWHERE, product, yaw_between, yaw_quaternion
from ..frames.robot import Posture
from ..frames.tree import FrameTree
from ..outputs.estimate import UNKNOWN_VARIANCE, Estimate
from ..seed import Heading
from ..settings import Settings
from . import faults
from .audit import Audit
from .mark import Mark, as_fix, moments_of
from .navigator import PATIENCE, Navigator
from .samples import Samples, Step

# Errors that no motion reveals: of the tilt, from the map's own, and of the yaw, from the lag
# between the two sensors' stamps (rad).
_TILT_ERROR, _YAW_ERROR = 0.02, 0.07


class Inertial:
    def __init__(self, tree: FrameTree, dropped: Counter[str]) -> None:
        self._samples, self._audit = Samples(tree, dropped), Audit()
        self._navigator = Navigator(self._audit)
        self._heading: Heading | None = None  # that the user has given, until a fix takes it along
        self._first_fix = 0  # the stamp of the first since then
        self._told = UNKNOWN_VARIANCE  # the variance of the last that the filter has taken
        self._is_apart = False  # whether the last fix was of another time than the samples
        self.has_begun = False

    @property
    def stamp(self) -> int | None:
        """Of the newest sample."""
        return None if self._navigator.step is None else self._navigator.step.end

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
        if not tracked.fix.valid:
            return estimate
        if self._heading is not None:
            # It waits for an IMU that starts late, but not while the robot could turn.
            self._first_fix = self._first_fix or estimate.stamp
            self._heading = self._heading if estimate.stamp - self._first_fix < PATIENCE else None
        if self.stamp is None:
            return estimate
        by_tags = None
        if estimate.yaw is not None and estimate.posture.waypoint is None:
            by_tags = Heading(yaw_quaternion(estimate.yaw.mean), estimate.yaw.variance)
        self._mark(estimate, lateness, by_tags or self._heading)
        if estimate.posture.waypoint or not (attitude := self._attitude(estimate.stamp)):
            return estimate
        if by_tags is not None:
            turn = yaw_quaternion(yaw_between(attitude.rotation, by_tags.orientation))
            rotation = product(turn, attitude.rotation)
            attitude = attitude._replace(rotation=rotation, yaw_variance=by_tags.variance)
        posture = Posture(estimate.stamp, attitude=attitude)
        return Estimate(checked, estimate.fix, tracked, posture, settings)

    def _mark(self, estimate: Estimate, lateness: int, heading: Heading | None) -> None:
        checked, tracked, settings = estimate.checked, estimate.tracked, estimate.settings
        stamp = (checked.stamp if settings.mode == "snapshot" else estimate.stamp) - lateness
        faceless = replace(tracked, stance=tracked.stance._replace(yaw=None))
        source = Estimate(checked, tracked.fix, faceless, Posture(stamp), settings)
        mounting, follows = self._samples.mounting, tracked.elapsed < math.inf
        arm = np.subtract(checked.lever_arm, mounting.translation if mounting else NOWHERE)
        mark = Mark(stamp, source, *moments_of(source), arm, follows, heading)
        self._heading, self._is_apart = None, not self._navigator.add_mark(mark)
        self.has_begun |= not self._is_apart
        if heading is not None and not self._is_apart:
            self._told = heading.variance

    def _attitude(self, stamp: int) -> Attitude | None:
        """None while the IMU is left out."""
        if self.is_left_out or (found := self._navigator.attitude_at(stamp)) is None:
            return None
        rotation, rate, tilt, yaw, _ = found
        # A mirrored IMU finds a yaw too, so until it is proven, that is no surer than a given one.
        yaw = max(yaw + _YAW_ERROR**2, 0.0 if self._audit.is_proven else self._told)
        moves_arm = self._audit.is_proven and not self._is_upside_down
        return Attitude(rotation, rate, tilt + _TILT_ERROR**2, yaw, moves_arm)

    def predict(self) -> Estimate | None:
        """At the newest sample. While the IMU is left out, the last fix goes on at its velocity."""
        mark, step = self._navigator.mark, self._navigator.step
        if mark is None or step is None:
            return None
        last, attitude = mark.source, self._attitude(step.end)
        if attitude is None:
            moments = mark.drifted(step.end, self._audit.acceleration)
        else:
            moments = self._moments(mark, step)
        fix, posture = as_fix(*moments, last.fix), Posture(step.end, attitude=attitude)
        return Estimate(last.checked, fix, last.tracked, posture, last.settings)

    def _moments(self, mark: Mark, step: Step) -> tuple[Array, Array]:
        """The filter's, as far as the IMU has earned, and for the rest the fix at its velocity."""
        state, covariance, credit = np.zeros(6), np.zeros((6, 6)), self._audit.credit
        self._navigator.head.read(mark.arm, step.reading, state, covariance)
        covariance *= max(self._audit.surprise, 1.0)
        # Much of a fix's error lasts, so that no number of them averages it away.
        covariance[:3, :3] += mark.covariance[:3, :3]
        if credit == 1:
            return state, covariance
        drifted, spread = mark.drifted(step.end, self._audit.acceleration)
        # The IMU may be right all the same.
        apart = state - drifted
        spread += credit * (covariance - spread) + (1 - credit) * apart * apart[:, None] / 2
        return drifted + credit * apart, spread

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
        if self.is_left_out or self._is_apart:
            return "left out"
        return "in use" if self._audit.is_proven else "in use, but motion has yet to confirm it"

    @property
    def warnings(self) -> list[str]:
        samples, mark = self._samples, self._navigator.mark
        if self.stamp is None:
            return []
        cause = faults.APART if self._is_apart else faults.of_motion(samples, self._audit)
        if cause := cause if samples.shows_gravity else faults.of_gravity(samples):
            return [f"the IMU is left out: {cause}"]
        has_arm = mark is not None and any(mark.source.checked.lever_arm)
        return [faults.UPSIDE_DOWN] * (has_arm and self._is_upside_down)
