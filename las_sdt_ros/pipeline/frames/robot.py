"""The robot around the antenna: its odometry, its height and its lever arm."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.filter.observation import Gaussian, Reckoning
from ...core.linalg import Array
from ..events import SECOND, Height, Link, Odometry
from ..settings import Settings
from ..timeline.clocks import Recent
from . import odometry
from .dead_reckoning import WRONG_TWIST, DeadReckoning, Waypoint
from .geometry import Transform, about_z, to_quaternion, yaw_between
from .tree import FrameTree, same_frame

# Stamps that differ by less than this are the same moment, rounded differently.
_SAME_MOMENT = 10_000
# Seconds after which a transform from odom to the base is no longer being sent, as in tf2.
_TF_LIFE = 10.0
# Seconds for which that transform must come with no odometry message before it stands in for them.
_TF_ALONE = 1.0
# For the tracker, an axis that odometry does not measure has this variance, in (m/s)^2.
_FREE_AXIS = 9.0


class Posture(NamedTuple):
    """What is known of the robot's body at one moment."""

    lever_arm: Array
    missing_frame: str = ""  # the antenna's, if nothing says where that is
    waypoint: Waypoint | None = None
    in_odom: Transform | None = None  # the base, as those who use map to odom see it


class Robot:
    def __init__(self, tree: FrameTree) -> None:
        self.path = DeadReckoning()
        self.fault = ""  # of the last odometry message
        self._tree = tree
        self._heights: Recent[Height] = Recent(256)
        self._has_messages = False
        self._first_transform: int | None = None
        self._previous: Waypoint | None = None

    @property
    def has_odometry(self) -> bool:
        return self.path.last is not None or bool(self.fault)

    @property
    def warnings(self) -> list[str]:
        return [WRONG_TWIST] * (self.path.twist_is_wrong and self._has_messages)

    def add_odometry(self, sample: Odometry, settings: Settings) -> None:
        self.fault = odometry.fault(sample)
        if self.fault:
            return
        if not self._has_messages and self.path.last is not None:
            self.path = DeadReckoning()
        self._has_messages = True
        motion = odometry.motion_of(sample, settings, self._tree)
        self.path.add(motion, settings)
        if settings.odometry__height:
            z = float(motion.pose.translation[2])
            self.add_height(Height(sample.stamp, z, sample.height_variance))

    def add_height(self, height: Height) -> bool:
        sound = abs(height.z) < 1e12 and 0 <= height.variance < odometry.UNUSED
        if sound:
            self._heights.add(height)
        return sound

    def add_link(self, link: Link, settings: Settings) -> bool:
        """Whether it served as odometry, for a robot that publishes no odometry messages."""
        if self._has_messages or not same_frame(link.parent, settings.odom_frame):
            return False
        frames = settings.odom_frame, settings.base_frame
        stamp = self._tree.latest(*frames)
        if stamp is None or (pose := self._tree.lookup(*frames, stamp)) is None:
            return False
        self._first_transform = stamp if self._first_transform is None else self._first_transform
        if abs(stamp - self._first_transform) < _TF_ALONE * SECOND:
            return False
        place, still = tuple(pose.translation.tolist()), (0.0, 0.0, 0.0)
        sample = Odometry(stamp, *frames, place, to_quaternion(pose.rotation), still, still)
        self.path.add(odometry.motion_of(sample, settings, self._tree), settings)
        return True

    def posture(self, stamp: int, end: int, frame: str, settings: Settings) -> Posture:
        arm, missing = np.array(settings.lever_arm), ""
        if frame and not any(settings.lever_arm):
            antenna = self._tree.lookup(settings.base_frame, frame, stamp)
            arm, missing = (arm, frame) if antenna is None else (antenna.translation, "")
        waypoint = self.path.at(stamp, end + _SAME_MOMENT, settings.odometry__timeout)
        if waypoint is None:
            return Posture(arm, missing)
        return Posture(arm, missing, waypoint, self._in_odom(waypoint, end, settings))

    def _in_odom(self, now: Waypoint, end: int, settings: Settings) -> Transform | None:
        """By the transform, as AMCL has it; by the message where no transform is being sent."""
        frames, motion = (settings.odom_frame, settings.base_frame), now.motion
        stamp, known = self._tree.latest(*frames), None
        if stamp is not None and abs(now.stamp - stamp) < _TF_LIFE * SECOND:
            stamp = min(stamp, now.stamp)
            known = self._tree.lookup(*frames, stamp)
        elif same_frame(motion.frame, settings.odom_frame) and (
            self.path.pose_moves or not now.moving_time
        ):
            stamp, known = motion.source.stamp, motion.pose
        if stamp is None or known is None:
            return None
        then = self.path.at(stamp, end + _SAME_MOMENT, _TF_LIFE) or now
        turn = about_z(yaw_between(then.pose.rotation, known.rotation))
        step = turn.dot(now.pose.translation - then.pose.translation)
        return Transform(known.translation + step, turn.dot(now.pose.rotation))

    def height(self, posture: Posture, stamp: int, end: int, settings: Settings) -> Gaussian | None:
        """Of the antenna in the map."""
        found = self._heights.nearest(stamp, end, settings.odometry__timeout)
        if found is None or settings.dimensions == 2:
            return None
        z, age, waypoint = found.z, (stamp - found.stamp) / SECOND, posture.waypoint
        variance = found.variance or settings.height__sigma**2
        if waypoint is None:
            z += posture.lever_arm[2]
        else:
            z += waypoint.pose.rotation[2].dot(posture.lever_arm) + waypoint.velocity[2] * age
        return Gaussian(float(z), variance + (settings.odometry__sigma * age) ** 2)

    def reckoning(
        self, posture: Posture, times: Sequence[float], settings: Settings
    ) -> Reckoning | None:
        """The antenna's path through a round whose receptions are `times` seconds into it."""
        first, previous, self._previous = posture.waypoint, self._previous, None
        if first is None:
            return None
        end = first.stamp + round(times[-1] * SECOND) + _SAME_MOMENT
        timeout, found = settings.odometry__timeout + times[-1], {0.0: first}
        for time in times:
            if time not in found:
                found[time] = (
                    self.path.at(first.stamp + round(time * SECOND), end, timeout) or first
                )
        last, arm = found[times[-1]], posture.lever_arm
        if last.stretch != first.stretch:
            return None
        self._previous = last
        points = {time: np.append(each.point(arm), each.yaw) for time, each in found.items()}
        table = np.array([points[0.0], *(points[time] for time in times)])
        wander = moving = 0.0
        if previous is not None and previous.stretch == first.stretch:
            table[0, :3], table[0, 6] = previous.point(arm)[0], previous.yaw
            wander = max(last.yaw_variance - previous.yaw_variance, 0.0)
            moving = max(last.moving_time - previous.moving_time, 0.0)
        else:
            table[0, :3] = np.nan
        path = table[1:] - table[:-1]
        path[:, 3:6] = table[1:, 3:6]

        rotation, own = first.pose.rotation, first.motion.point_velocity(arm)[1]
        unused = own.diagonal() > 0.1 * odometry.UNUSED
        if unused.any():
            # A robot that does not measure its sideways speed is taken to have none.
            free = _FREE_AXIS, _FREE_AXIS if unused[0] else own[0, 0], _FREE_AXIS
            own = np.where(unused | unused[:, None], np.diag(unused * free), own)
        return Reckoning(
            path,
            rotation @ own @ rotation.T,
            self.path.period or settings.odometry__timeout or 1.0,
            wander,
            moving,
            not unused[2],
            given_yaw(first, settings),
        )


def given_yaw(waypoint: Waypoint, settings: Settings) -> Gaussian | None:
    """The yaw of the dead-reckoned path in the map, where it is known without learning."""
    motion = waypoint.motion
    if same_frame(motion.frame, settings.map_frame):
        stated = motion.source.yaw_variance
        yaw, variance = 0.0, stated if 0 < stated < odometry.UNUSED else 0.0
    elif not settings.heading__estimate:
        yaw, variance = settings.heading__odom_yaw, 0.0
    else:
        return None
    return Gaussian(yaw + waypoint.jumped_yaw, variance)
