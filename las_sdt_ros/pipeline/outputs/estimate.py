"""What the localizer gives for each round: the fix, moved from the antenna to the base frame."""

import cmath
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core.filter.observation import Gaussian
from ...core.filter.outcome import Outcome
from ...core.fix import Fix
from ...core.linalg import Array
from ...core.verdict import position_variance
from ..anchors import Anchor
from ..events import Quaternion, Vector
from ..frames import geometry
from ..frames.attitude import Attitude
from ..frames.geometry import NOWHERE, UNTURNED, rotated, yaw_quaternion
from ..frames.robot import ANY_ARM, Posture
from ..rounds.checked import CheckedRound
from ..rounds.screening import listed
from ..seed import WIDE_YAW
from ..settings import Settings

# For what is not known. Other packages misread 0, -1 and DBL_MAX.
UNKNOWN_VARIANCE = 1e3
# For what is given, such as z in 2D.
GIVEN_VARIANCE = 1e-6
# Of roll and pitch taken from odometry.
_TILT_VARIANCE = 0.01
# Of the widest yaw from an IMU that is still a heading. A saved one is within it.
_WIDEST = 1.5 * WIDE_YAW
# Of a rate taken from an IMU, with its vibration and what is left of its bias.
_RATE_VARIANCE = 0.03**2
# How fast a yaw rate may change (rad/s^2).
_TURNING = 1.0
# An antenna seems to be off its stated place by this many TOA sigmas, which no round can reveal.
_TAG_PLACE = 0.3
_EYE = np.eye(3)
_GIVEN = GIVEN_VARIANCE * _EYE
_BLANK = np.diag([0.0, 0.0, GIVEN_VARIANCE] + [UNKNOWN_VARIANCE] * 3)


class Vectors(NamedTuple):
    """A pose or twist of the base frame, with its 6 x 6 covariance in ROS order."""

    linear: Array
    angular: tuple[float, ...] | Array
    covariance: Array


class Estimate:
    """Between rounds, odometry and an IMU give more of them, which carry a fix on."""

    def __init__(
        self,
        checked: CheckedRound,
        fix: Fix,
        tracked: Outcome,
        posture: Posture,
        settings: Settings,
    ) -> None:
        self.checked, self.posture, self.settings = checked, posture, settings
        self.fix, self.tracked = fix, tracked  # of the antenna; in tracking mode, the same fix
        self.stamp, self.valid = posture.stamp, bool(fix.valid)
        self.notes: list[str] = []
        self.delays: Mapping[Hashable, Gaussian] = {}  # as they were learnt a moment ago
        self.configured: Sequence[Anchor] = ()  # each of them comes with one of the first rounds
        self.yaw = self._yaw()
        self.has_heading = self.yaw is not None
        self._rotation, self._arm = self._mounting()
        self._untilted = 0.0  # the variance of the arm, where it is taken as level but may not be
        if posture.attitude is not None:
            self._tilt(posture.attitude)
        self._pose: Vectors | None = None

    def _yaw(self) -> Gaussian | None:
        """Of the dead-reckoned path in the map, or with no odometry, of the base."""
        checked, waypoint, stance = self.checked, self.posture.waypoint, self.tracked.stance
        if (attitude := self.posture.attitude) is not None:
            yaw = geometry.yaw_between(UNTURNED, attitude.rotation)
            return Gaussian(yaw, attitude.yaw_variance) if attitude.yaw_variance < _WIDEST else None
        if stance.yaw is None:
            return None
        yaw, variance = stance.yaw
        if checked.tag_spread:
            # Only as far as the tags, and not odometry, have given the heading.
            variance += min(
                (_TAG_PLACE * checked.toa_sigma) ** 2 / checked.tag_spread, 2 * variance
            )
        if waypoint is None or checked.reckoning is None:
            # The filter has it at the round's end.
            back = checked.span * (self.settings.report_at == "start")
            return Gaussian(
                yaw - stance.rate.mean * back, variance + stance.rate.variance * back**2
            )
        rate, late = waypoint.yaw_rate, stance.lag.mean - checked.reckoning.lag
        variance += rate**2 * stance.lag.variance + (_TURNING * late**2 / 2) ** 2
        return Gaussian(yaw + rate * late, variance)

    @property
    def excluded(self) -> tuple[list[str], list[str]]:
        """The anchors whose TOA, and whose Doppler, was an outlier."""
        ids, trusts = self.checked.ids, self.fix.trust.tolist()
        found: tuple[list[str], list[str]] = [], []
        if min(trusts, default=1.0) <= 0.5:
            for row, residual in enumerate(self.fix.residuals.tolist()):
                if trusts[row] <= 0.5 and residual == residual:
                    found[row // len(ids)].append(ids[row % len(ids)])
        return found

    @property
    def reason(self) -> str:
        """Why the fix is invalid, then whatever else is worth knowing."""
        parts = [*self.notes] if self.valid else [self.fix.reason, *self.notes]
        if self.tracked.blocked:
            parts.append(f"blocked: {listed([str(each) for each in self.tracked.blocked])}")
        for kind, ids in zip(("TOA", "Doppler"), self.excluded, strict=True):
            if ids:
                parts.append(f"excluded {kind}: {listed(ids)}")
        needed = self.settings.dimensions + (self.settings.clock_model != "zero")
        alone = self.valid and self.settings.mode == "snapshot"
        if alone and np.count_nonzero(self.fix.toa_used) <= needed:
            parts.append("unchecked: with no TOA to spare, a fault would not show")
        return "; ".join(parts)

    @property
    def dop(self) -> float:
        if not self.valid:
            return math.nan
        return math.sqrt(position_variance(self.fix.covariance)) / self.checked.toa_sigma

    @property
    def clock(self) -> tuple[Array, Array]:
        """Offset and drift, and their covariance."""
        n = self.checked.dimensions
        return self.fix.state[n :: n + 1], self.fix.covariance[n :: n + 1, n :: n + 1]

    @property
    def antenna(self) -> Vector:
        """Its place in the map. In 2D the height is the given one."""
        state = self.fix.state
        z = state.item(2) if self.checked.dimensions == 3 else self.checked.plane
        return state.item(0), state.item(1), z

    def _antenna(self, first: int, z: float) -> tuple[Array, Array]:
        """Its position or velocity in 3D, with a covariance whose angles are unknown."""
        n, covariance = self.checked.dimensions, _BLANK.copy()
        covariance[:n, :n] = self.fix.covariance[first : first + n, first : first + n]
        values = self.fix.state[first : first + 3].copy()
        if n == 2:
            values[2] = z
        return values, covariance

    def _mounting(self) -> tuple[Quaternion, Vector]:
        """The base's rotation and the lever arm, in the map if the heading is known."""
        (x, y, z), waypoint = self.checked.arm, self.posture.waypoint
        arm, rotation = x + 1j * y + self.tracked.stance.arm, UNTURNED
        if self.yaw is not None:
            rotation = yaw_quaternion(self.yaw.mean)
            arm *= cmath.rect(1.0, self.yaw.mean + (waypoint.yaw if waypoint else 0.0))
            if waypoint is not None:
                rotation = geometry.unit(geometry.product(rotation, waypoint.rotation))
        return rotation, (arm.real, arm.imag, z)

    def _tilt(self, attitude: Attitude) -> None:
        """Take the rotation from an IMU, and the lever arm too if that is safe."""
        self._rotation, arm = geometry.unit(attitude.rotation), self.checked.lever_arm
        if any(arm):
            tilted = rotated(self._rotation, arm)
            yaw = geometry.yaw_between(UNTURNED, self._rotation)
            self._arm = tilted if attitude.moves_arm else rotated(yaw_quaternion(yaw), arm)
            self._untilted = math.dist(tilted, self._arm) ** 2
            self._untilted += attitude.tilt_variance * math.hypot(*arm) ** 2

    @property
    def pose(self) -> Vectors:
        if self._pose is None:
            position, covariance = self._antenna(0, self.checked.plane)
            x, y, z = self._arm
            level = self.tracked.stance.arm_variance + self._untilted
            if self.yaw is None:
                # The base is somewhere on a circle about the antenna.
                x, y, level = 0.0, 0.0, level + (x * x + y * y) / 2
            else:
                covariance[3, 3] = covariance[4, 4] = _TILT_VARIANCE
                _swing(covariance, x, y, self.yaw.variance)
                # A wide yaw also pulls the arm's end inwards.
                level += min(self.yaw.variance**2 / 2, 1.5) * (x * x + y * y)
                covariance[5, 5] = GIVEN_VARIANCE + self.yaw.variance
                covariance[0, 5] = covariance[5, 0] = y * self.yaw.variance
                covariance[1, 5] = covariance[5, 1] = -x * self.yaw.variance
            if level:
                covariance[0, 0] += level
                covariance[1, 1] += level
                covariance[2, 2] += ANY_ARM**2 * self.checked.is_frame_missing + self._untilted
            if (attitude := self.posture.attitude) is not None:
                covariance[3, 3] = covariance[4, 4] = attitude.tilt_variance
            if x or y or z:
                position -= x, y, z
            self._pose = Vectors(position, self._rotation, covariance)
        return self._pose

    @property
    def twist(self) -> Vectors:
        """In the map frame. The angular part is odometry's, an IMU's or the tags'."""
        velocity, covariance = self._antenna(self.checked.dimensions + 1, 0.0)
        waypoint, stance = self.posture.waypoint, self.tracked.stance
        attitude = self.posture.attitude
        if waypoint is None and attitude is None and self.yaw is None:
            return Vectors(velocity, NOWHERE, covariance)
        rotation, arm = self._rotation, self._arm
        if attitude is not None:
            rate, spread = rotated(rotation, attitude.rate), _RATE_VARIANCE * _EYE
        elif waypoint is None:
            rate, spread = (0.0, 0.0, stance.rate.mean), np.diag([0, 0, stance.rate.variance])
        else:
            rate, spread = waypoint.motion.angular, waypoint.motion.covariance[3:, 3:]
            spread = spread if spread[2, 2] else _EYE * self.settings.odometry__sigma**2
            turn = geometry.matrix(rotation)
            rate, spread = rotated(rotation, rate), turn.dot(spread).dot(turn.T)
        x, y, z = geometry.cross(rate, arm)
        level = rate[2] ** 2 * stance.arm_variance + (self.yaw is None) * (x * x + y * y) / 2
        covariance[0, 0] += level
        covariance[1, 1] += level
        if self.yaw is None:
            covariance[5, 5] = spread[2, 2]
            return Vectors(velocity, (0.0, 0.0, rate[2]), covariance)
        if any(arm):
            by_rate = geometry.skew(arm)
            covariance[:3, :3] += by_rate.dot(spread).dot(by_rate.T)
            _swing(covariance, x, y, self.yaw.variance)
        covariance[3:, 3:] = spread + _GIVEN
        if waypoint is None and attitude is None:
            covariance[3, 3] = covariance[4, 4] = UNKNOWN_VARIANCE
        return Vectors(velocity - (x, y, z), rate, covariance)

    @property
    def body_twist(self) -> Vectors:
        """In the base frame."""
        linear, angular, covariance = self.twist
        if self.yaw is None:
            # Only the speed is known, not its direction on the robot.
            covariance[:2, :2] += np.eye(2) * (linear[:2] @ linear[:2])
        else:
            _swing(covariance, linear[0], linear[1], self.yaw.variance)
        if self._rotation is UNTURNED:
            return Vectors(linear, angular, covariance)
        back, both = geometry.matrix(self._rotation).T, np.zeros((6, 6))
        both[:3, :3] = both[3:, 3:] = back
        return Vectors(back.dot(linear), back.dot(angular), both.dot(covariance).dot(both.T))

    @property
    def map_to_odom(self) -> tuple[Array, float] | None:
        """The translation and yaw that put odom's base where this fix has it."""
        base, settings = self.posture.in_odom, self.settings
        if base is None or self.yaw is None or settings.map_frame == settings.odom_frame:
            return None
        yaw = geometry.yaw_between(base.rotation, self._rotation)
        return self.pose.linear - rotated(yaw_quaternion(yaw), base.translation), yaw


def _swing(covariance: Array, x: float, y: float, yaw_variance: float) -> None:
    """Add what an uncertain yaw gives a vector that it has turned."""
    covariance[0, 0] += yaw_variance * y * y
    covariance[1, 1] += yaw_variance * x * x
    covariance[0, 1] = covariance[1, 0] = covariance.item(0, 1) - yaw_variance * x * y
