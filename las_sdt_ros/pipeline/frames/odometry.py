"""One odometry message: checked, and expressed for the base frame in the odom frame."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.filter.snapshot import STILL
from ...core.linalg import Array
from ..events import Odometry, Vector
from ..settings import Settings
from .geometry import Transform, is_pose, matrix, skew, unit
from .tree import FrameTree, same_frame

# A variance from here up marks an axis as unused, and is capped here.
UNUSED = 1e6
# It still does from here up, once a change of frame has spread it over several axes.
UNMEASURED = 0.1 * UNUSED
# A twist beyond this is corrupt (m/s and rad/s).
_FASTEST = 1e5


class Motion(NamedTuple):
    """The base frame at one moment, as odometry has it."""

    stamp: int
    frame: str
    pose: Transform  # in that frame
    linear: Vector  # in the base frame, like the next
    angular: Vector
    covariance: Array  # of those two; shared between samples, so never written to
    source: Odometry

    @property
    def has_speed(self) -> bool:
        """Or may have, since it is not measured."""
        return math.hypot(*self.linear) >= STILL or self.covariance.item(0) >= UNUSED

    @property
    def is_still(self) -> bool:
        return not self.has_speed and math.hypot(*self.angular) < STILL

    def mirrored(self) -> "Motion":
        """With left and right exchanged."""
        (x, y, z), (i, j, k, w) = self.pose.translation, self.pose.rotation
        (ahead, left, up), (roll, pitch, yaw) = self.linear, self.angular
        pose, signs = Transform((x, -y, z), (-i, j, -k, w)), np.array([1, -1, 1, -1, 1, -1])
        twist = (ahead, -left, up), (-roll, pitch, -yaw), self.covariance * signs * signs[:, None]
        return Motion(self.stamp, self.frame, pose, *twist, self.source)


def fault(odometry: Odometry) -> str:
    """What makes a message unusable; empty if nothing does."""
    if not is_pose(odometry.position, odometry.orientation):
        return "odometry has a corrupt pose or a zero quaternion"
    twist, variances = (*odometry.linear, *odometry.angular), odometry.twist_covariance[::7]
    for value, variance in zip(twist, variances, strict=True):
        if not (variance >= UNUSED or (variance >= 0 and abs(value) < _FASTEST)):
            return "odometry has a corrupt twist or a negative variance"
    return ""


@lru_cache(maxsize=4)
def _sound_covariance(stated: tuple[float, ...], sigma: float) -> tuple[Array, list[int]]:
    """With the axes that are unused. Most robots state the same in every message."""
    covariance = np.array(stated, dtype=float).reshape(6, 6)
    variances = covariance.diagonal().copy()
    unused = variances >= UNUSED
    covariance[~(abs(covariance) < UNUSED) | unused | unused[:, None]] = 0.0
    variances[:3] = np.where(variances[:3] > 0, variances[:3], sigma**2)
    # An unused linear axis says nothing. An unused angular one must not spoil the lever arm.
    variances[unused] = np.array([UNUSED, UNUSED, UNUSED, 0.0, 0.0, 1.0])[unused]
    np.fill_diagonal(covariance, variances)
    return covariance, np.flatnonzero(unused).tolist()


def motion_of(odometry: Odometry, settings: Settings, tree: FrameTree) -> Motion:
    """From a sound message. Frames that the tree does not join are taken to be the same."""
    stamp, frame, child, position, orientation = odometry[:5]
    covariance, unused = _sound_covariance(
        tuple(odometry.twist_covariance), settings.odometry__sigma
    )
    twist = [*odometry.linear, *odometry.angular]
    for axis in unused:
        twist[axis] = 0.0

    pose, frame, change = Transform(position, unit(orientation)), frame or settings.odom_frame, None
    if child and same_frame(child, frame):
        change = np.zeros((6, 6))
        change[:3, :3] = change[3:, 3:] = matrix(pose.rotation).T
    elif child and not same_frame(child, settings.base_frame):
        base = tree.lookup(child, settings.base_frame, stamp)
        if base is not None:
            pose, change = pose.then(base), np.zeros((6, 6))
            change[:3, :3] = change[3:, 3:] = matrix(base.rotation).T
            change[:3, 3:] = -change[:3, :3].dot(skew(base.translation))
    if change is not None:
        twist, covariance = change.dot(twist).tolist(), change.dot(covariance).dot(change.T)

    # Such as odom_ned, which is fixed in odom but has its z axis down.
    for known in (settings.odom_frame, settings.map_frame):
        if same_frame(frame, known):
            break
        above = tree.lookup(known, frame, stamp)
        if above is not None and tree.latest(known, frame) is None:
            pose, frame = above.then(pose), known
            break
    x, y, z, roll, pitch, yaw = twist
    return Motion(stamp, frame, pose, (x, y, z), (roll, pitch, yaw), covariance, odometry)
