"""The robot around the antenna: its odometry, its height and its lever arm."""

import math
from collections import Counter
from typing import NamedTuple

from ...core.filter.observation import Gaussian
from ...core.table import DT, X
from ..events import SECOND, Height, Link, Odometry, Vector
from ..rounds.checked import CheckedRound
from ..settings import Settings
from ..timeline.clocks import Recent
from ..timeline.succession import Succession
from . import odometry
from .antennas import Antennas
from .attitude import Attitude
from .dead_reckoning import DeadReckoning
from .geometry import NOWHERE, Transform, product, rotated, yaw_between, yaw_quaternion
from .reckoning import given_yaw, reckoning_of
from .tree import FrameTree, same_frame
from .waypoint import Waypoint

# Stamps that differ by less than this are the same moment, rounded differently.
_SAME_MOMENT = 10_000
# Seconds after which a transform from odom to the base is no longer being sent, as in tf2.
_TF_LIFE = 10.0
# Seconds for which that transform must come with no odometry message before it stands in for them.
_TF_ALONE = 0.5
# The sigma on each axis of a lever arm whose frame TF lacks (m).
ANY_ARM = 0.5
# The sigma of one that nobody has mentioned, and the odds that there is one all the same.
_UNSTATED_ARM, _ARM_ODDS = 0.3, 0.08


class Posture(NamedTuple):
    """What odometry, or else an IMU, says of the moment that is reported."""

    stamp: int
    waypoint: Waypoint | None = None
    in_odom: Transform | None = None  # the base, as those who use map to odom see it
    attitude: Attitude | None = None


class Robot:
    def __init__(self, tree: FrameTree, settings: Settings, dropped: Counter[str]) -> None:
        self.path, self.antennas = DeadReckoning(), Antennas(tree, settings)
        self.fault = ""  # of the last odometry message
        self.has_messages = self.is_mirrored = False
        self._tree, self._dropped = tree, dropped
        self._succession: Succession[odometry.Motion] = Succession()
        self._heights: Recent[Height] = Recent(256)
        self._first_transform: int | None = None
        self._previous: Waypoint | None = None  # where the last round ended
        self._lag = 0  # with which that was read (ns)

    @property
    def has_odometry(self) -> bool:
        return self.path.last is not None or bool(self.fault)

    def add(self, event: Odometry | Link | Height, settings: Settings) -> bool:
        """Whether the path has gone on."""
        last = self.path.last
        if isinstance(event, Odometry):
            self._add_odometry(event, settings)
        elif isinstance(event, Height):
            self._add_height(event)
        elif not self._tree.add(event):
            self._dropped["corrupt transform"] += 1
        elif not self.has_messages and same_frame(event.parent, settings.odom_frame):
            self._follow_transform(settings)
        return self.path.last is not last

    def _add_odometry(self, sample: Odometry, settings: Settings) -> None:
        self.fault = odometry.fault(sample)
        if self.fault:
            self._dropped[self.fault] += 1
            return
        if not self.has_messages:
            self.has_messages, self.path, self._succession = True, DeadReckoning(), Succession()
        z = self._extend(sample, settings).pose.translation[2]
        if settings.odometry__height:
            self._add_height(Height(sample.stamp, z, sample.height_variance))

    def _extend(self, sample: Odometry, settings: Settings) -> odometry.Motion:
        motion = odometry.motion_of(sample, settings, self._tree)
        motion = motion.mirrored() if self.is_mirrored else motion
        for each, follows in self._succession.add(motion, settings.odometry__timeout):
            self.path.add(each, follows, settings)
        return motion

    def mirror(self) -> None:
        """From now on, exchange odometry's left and right. That breaks its path."""
        self.is_mirrored, self._succession = not self.is_mirrored, Succession()

    def _add_height(self, height: Height) -> None:
        if abs(height.z) < 1e12 and 0 <= height.variance < odometry.UNUSED:
            self._heights.add(height)
        else:
            self._dropped["corrupt height"] += 1

    def _follow_transform(self, settings: Settings) -> None:
        """It serves as odometry, for a robot that publishes no odometry messages."""
        frames = settings.odom_frame, settings.base_frame
        stamp = self._tree.latest(*frames)
        if stamp is None or (pose := self._tree.lookup(*frames, stamp)) is None:
            return
        self._first_transform = stamp if self._first_transform is None else self._first_transform
        if abs(stamp - self._first_transform) >= _TF_ALONE * SECOND:
            sample = Odometry(stamp, *frames, pose.translation, pose.rotation, NOWHERE, NOWHERE)
            self._extend(sample, settings)

    def describe(self, checked: CheckedRound, lag: int, settings: Settings) -> Posture:
        """Add to a round what the robot knows of it. Odometry is read `lag` after its stamps."""
        arm = self._mount(checked, settings)
        span = round(checked.span * SECOND)
        stamp = checked.stamp + span * (settings.report_at == "end")
        waypoints = self._waypoints(checked, checked.stamp + lag, settings)
        if waypoints:
            first, since = waypoints[0], self._previous
            if since is not None and lag != self._lag:
                then = since.stamp + lag - self._lag
                since = self.path.at(then, first.stamp, settings.odometry__timeout)
            checked.reckoning = reckoning_of(
                self.path, since, waypoints, arm, lag / SECOND, settings
            )
            if any(arm):
                checked.arm = rotated(product(yaw_quaternion(-first.yaw), first.rotation), arm)
        if settings.dimensions == 3:
            checked.height = self._height(checked, waypoints[0].climb if waypoints else 0, settings)
        if checked.ids:
            self._previous, self._lag = waypoints[-1] if waypoints else None, lag
        if not waypoints:
            return Posture(stamp)
        now = waypoints[-1 if settings.report_at == "end" else 0]
        return self.posture(stamp, now, checked.stamp + lag + span, settings)

    def _mount(self, checked: CheckedRound, settings: Settings) -> Vector:
        """Give a round its lever arm, and say what is to be learnt of it."""
        arm = self.antennas.arm(checked.tag, checked.stamp, settings)
        checked.lever_arm = checked.arm = arm or NOWHERE
        if arm is None and checked.frame:
            checked.is_frame_missing, checked.arm_sigma, checked.arm_odds = True, ANY_ARM, math.inf
        elif arm is None and settings.odometry__aid and self._may_turn(settings):
            checked.arm_sigma, checked.arm_odds = _UNSTATED_ARM, _ARM_ODDS
        if len(self.antennas.names) > 1:
            checked.tag_spread = self.antennas.spread(checked.stamp, settings)
        if checked.tag and settings.dimensions == 2:
            # `antenna_height` is the first tag's.
            higher = checked.arm[2] - (self.antennas.arm(0, checked.stamp, settings) or NOWHERE)[2]
            checked.plane += higher
            checked.table[:, X + 2] -= higher
        return checked.arm

    def _may_turn(self, settings: Settings) -> bool:
        """Where the heading is given and has never changed, no arm could show."""
        last = self.path.last
        return last is not None and (self.path.has_turned or given_yaw(last, settings) is None)

    def _waypoints(self, checked: CheckedRound, start: int, settings: Settings) -> list[Waypoint]:
        """One for each reception, or none if the path is not there or breaks within the round."""
        end = start + round(checked.span * SECOND) + _SAME_MOMENT
        first = self.path.last and self.path.at(start, end, settings.odometry__timeout)
        if first is None:
            return []
        found, timeout = [first], settings.odometry__timeout + checked.span
        for time in checked.table[1:, DT].tolist():
            stamp = start + round(time * SECOND)
            same = stamp == found[-1].stamp
            found.append(found[-1] if same else self.path.at(stamp, end, timeout) or first)
        return found if found[-1].stretch == first.stretch else []

    def posture(self, stamp: int, now: Waypoint, end: int, settings: Settings) -> Posture:
        """In odom by the transform, as AMCL has it; by the message where none is being sent."""
        frames, motion = (settings.odom_frame, settings.base_frame), now.motion
        at, known = self._tree.latest(*frames), None
        if at is not None and abs(now.stamp - at) < _TF_LIFE * SECOND:
            at = min(at, now.stamp)
            known = self._tree.lookup(*frames, at)
        elif same_frame(motion.frame, settings.odom_frame) and self._has_pose(now):
            at, known = motion.stamp, (motion.mirrored() if self.is_mirrored else motion).pose
        if at is None or known is None:
            return Posture(stamp, now)
        then = self.path.at(at, end + _SAME_MOMENT, _TF_LIFE) or now
        turn = yaw_quaternion(yaw_between(then.rotation, known.rotation))
        step = now.place - then.place
        since = Transform((step.real, step.imag, now.height - then.height), now.rotation)
        return Posture(stamp, now, Transform(known.translation, turn).then(since))

    def _has_pose(self, now: Waypoint) -> bool:
        """Whether odometry's pose has followed all that its twist has said so far."""
        only_turned = not now.driving_time and abs(now.yaw - now.own_yaw) < 1e-6
        return self.path.pose_moves or only_turned or not now.moving_time

    def _height(self, checked: CheckedRound, climb: float, settings: Settings) -> Gaussian | None:
        """Of the antenna in the map."""
        found = self._heights.nearest(checked.stamp, checked.end, settings.odometry__timeout)
        if found is None:
            return None
        age = (checked.stamp - found.stamp) / SECOND
        variance = found.variance or settings.height__sigma**2
        z = found.z + checked.arm[2] + climb * age
        return Gaussian(z, variance + (settings.odometry__sigma * age) ** 2)
