"""What the localizer gives for each round: the fix, moved from the antenna to the base frame."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.filter.observation import Gaussian
from ...core.filter.outcome import Outcome
from ...core.fix import Fix
from ...core.linalg import Array
from ...core.model import transition
from ...core.verdict import position_variance
from ..events import SECOND
from ..frames.geometry import about_z, skew, swung, to_quaternion, yaw_between
from ..frames.robot import Posture
from ..rounds.screening import CheckedRound, listed
from ..settings import Settings

# For what is not known. Other packages misread 0, -1 and DBL_MAX.
UNKNOWN_VARIANCE = 1e3
# For what is given, such as z in 2D.
GIVEN_VARIANCE = 1e-6
# Of roll and pitch taken from odometry.
_TILT_VARIANCE = 0.01
# The sigma on each axis of a lever arm that is not known (m).
_ANY_LEVER_ARM = 0.5
# How fast a yaw rate may change (rad/s^2).
_TURNING = 1.0
_TO_3D = np.delete(np.eye(8), (2, 6), axis=1)
_GIVEN_HEIGHT = GIVEN_VARIANCE * (np.eye(8) - _TO_3D @ _TO_3D.T)
_BLANK_POSE = np.diag([0.0] * 3 + [UNKNOWN_VARIANCE] * 3)


class Vectors(NamedTuple):
    """A pose or twist of the base frame, with its 6 x 6 covariance in ROS order."""

    linear: Array
    angular: tuple[float, ...] | Array
    covariance: Array


@dataclass(frozen=True, eq=False)
class Estimate:
    checked: CheckedRound
    fix: Fix  # of the antenna: at `stamp` if it is tracked, else at the round's first reception
    tracked: Outcome  # the same, in tracking mode
    posture: Posture  # at `stamp`
    settings: Settings
    notes: list[str]
    delays: Mapping[Hashable, Gaussian]  # as they were learnt a moment ago

    @property
    def valid(self) -> bool:
        return bool(self.fix.valid)

    @property
    def delay(self) -> float:
        """Seconds from the first reception to the moment that is reported."""
        return self.checked.span if self.settings.report_at == "end" else 0.0

    @property
    def stamp(self) -> int:
        return self.checked.moment.stamp + round(self.delay * SECOND)

    @cached_property
    def excluded(self) -> tuple[list[str], list[str]]:
        """The anchors whose TOA, and whose Doppler, was an outlier."""
        fix = self.fix
        return self._unused(fix.toa_residuals, fix.toa_used), self._unused(
            fix.doppler_residuals, fix.doppler_used
        )

    def _unused(self, residuals: Array, used: Array) -> list[str]:
        if all(used.tolist()):
            return []
        return [self.checked.ids[i] for i in np.flatnonzero(~used & ~np.isnan(residuals))]

    @property
    def reason(self) -> str:
        """Why the fix is invalid, then whatever else is worth knowing."""
        kinds = zip(("TOA", "Doppler"), self.excluded, strict=True)
        excluded = [f"excluded {kind}: {listed(ids)}" for kind, ids in kinds if ids]
        if self.tracked.blocked:
            excluded.insert(0, f"blocked: {listed([str(each) for each in self.tracked.blocked])}")
        needed = self.settings.dimensions + (self.settings.clock_model != "zero")
        alone = self.valid and self.settings.mode == "snapshot"
        if alone and np.count_nonzero(self.fix.toa_used) <= needed:
            excluded.append("unchecked: with no TOA to spare, a fault would not show")
        return "; ".join(filter(None, (self.fix.reason, *self.notes, *excluded)))

    @property
    def dop(self) -> float:
        if not self.valid:
            return math.nan
        return math.sqrt(position_variance(self.fix.covariance)) / self.toa_sigma

    @property
    def toa_sigma(self) -> float:
        """The median of those that were stated."""
        return sorted(row.toa_sigma for row in self.checked.rows)[len(self.checked.rows) // 2]

    @cached_property
    def antenna(self) -> tuple[Array, Array]:
        """The 3D state at `stamp`, and its covariance."""
        state, covariance = self.fix.state, self.fix.covariance
        if self.delay and self.settings.mode == "snapshot":
            moved = transition(len(state), self.delay)
            state, covariance = moved @ state, moved @ covariance @ moved.T
        if len(state) == 8:
            return state, covariance
        state = _TO_3D.dot(state)
        state[2] = self.settings.antenna_height
        return state, _TO_3D.dot(covariance).dot(_TO_3D.T) + _GIVEN_HEIGHT

    @property
    def clock(self) -> tuple[Array, Array]:
        """Offset and drift, and their covariance."""
        state, covariance = self.antenna
        return state[3::4], covariance[3::4, 3::4]

    @cached_property
    def yaw(self) -> Gaussian | None:
        """Of the dead-reckoned path in the map, allowing for the offset of odometry's stamps."""
        waypoint, yaw, lag = self.posture.waypoint, self.tracked.yaw, self.tracked.lag
        if waypoint is None or yaw is None:
            return None
        rate = waypoint.yaw_rate
        variance = yaw.variance + rate**2 * lag.variance + (_TURNING * lag.mean**2 / 2) ** 2
        return Gaussian(yaw.mean + rate * lag.mean, variance)

    @cached_property
    def _rotation(self) -> Array | None:
        """Of the base in the map."""
        waypoint = self.posture.waypoint
        if waypoint is None or self.yaw is None:
            return None
        return about_z(self.yaw.mean) @ waypoint.pose.rotation

    @property
    def has_heading(self) -> bool:
        return self._rotation is not None

    @cached_property
    def pose(self) -> Vectors:
        state, spread = self.antenna
        covariance, arm, yaw = _BLANK_POSE.copy(), self.posture.lever_arm, self.yaw
        covariance[:3, :3] = spread[:3, :3]
        if self.posture.missing_frame:
            covariance[:3, :3] += _ANY_LEVER_ARM**2 * np.eye(3)
        if self._rotation is None or yaw is None:
            position = state[:3]
            if any(arm.tolist()):
                # The base is somewhere on a circle about the antenna.
                position = position - (0.0, 0.0, arm[2])
                covariance[:2, :2] += np.eye(2) * (arm[:2] @ arm[:2] / 2)
            return Vectors(position, (0.0, 0.0, 0.0, 1.0), covariance)
        arm = self._rotation @ arm
        covariance[3:, 3:] = np.diag([_TILT_VARIANCE, _TILT_VARIANCE, GIVEN_VARIANCE])
        by_yaw = np.array([arm[1], -arm[0], 0.0, 0.0, 0.0, 1.0])
        covariance += yaw.variance * np.outer(by_yaw, by_yaw)
        return Vectors(state[:3] - arm, to_quaternion(self._rotation), covariance)

    @cached_property
    def twist(self) -> Vectors:
        """In the map frame. The angular part is odometry's."""
        state, spread = self.antenna
        covariance, waypoint, yaw = _BLANK_POSE.copy(), self.posture.waypoint, self.yaw
        covariance[:3, :3] = spread[4:7, 4:7]
        if waypoint is None:
            return Vectors(state[4:7], (0.0, 0.0, 0.0), covariance)
        motion, by_rate = waypoint.motion, -skew(self.posture.lever_arm)
        rate, rate_spread = motion.twist[3:], motion.covariance[3:, 3:]
        if not rate_spread[2, 2]:
            rate_spread = np.eye(3) * self.settings.odometry__sigma**2
        swing = by_rate @ rate
        if self._rotation is None or yaw is None:
            covariance[:2, :2] += np.eye(2) * (swing @ swing / 2)
            covariance[5, 5] = rate_spread[2, 2]
            return Vectors(state[4:7], np.array([0.0, 0.0, rate[2]]), covariance)
        rotation = self._rotation
        swing, by_rate = rotation @ swing, rotation @ by_rate
        covariance[:3, :3] += by_rate @ motion.covariance[3:, 3:] @ by_rate.T
        covariance[:3, :3] += swung(swing, yaw.variance)
        covariance[3:, 3:] = rotation @ rate_spread @ rotation.T + np.eye(3) * GIVEN_VARIANCE
        return Vectors(state[4:7] - swing, rotation @ rate, covariance)

    @property
    def body_twist(self) -> Vectors:
        """In the base frame."""
        linear, angular, covariance = self.twist
        yaw, covariance = self.yaw, covariance.copy()
        if self._rotation is None or yaw is None:
            # Only the speed is known, not its direction on the robot.
            covariance[:2, :2] += np.eye(2) * (linear[:2] @ linear[:2])
            return Vectors(linear, angular, covariance)
        covariance[:3, :3] += swung(linear, yaw.variance)
        back, both = self._rotation.T, np.zeros((6, 6))
        both[:3, :3] = both[3:, 3:] = back
        return Vectors(back @ linear, back @ np.array(angular), both @ covariance @ both.T)

    @cached_property
    def map_to_odom(self) -> tuple[Array, float] | None:
        """The translation and yaw that put odom's base where this fix has it."""
        base, settings = self.posture.in_odom, self.settings
        if base is None or self._rotation is None or settings.map_frame == settings.odom_frame:
            return None
        yaw = yaw_between(base.rotation, self._rotation)
        return self.pose.linear - about_z(yaw) @ base.translation, yaw
