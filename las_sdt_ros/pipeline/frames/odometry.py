"""One odometry message: checked, and expressed for the base frame in the odom frame."""

from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ..events import Odometry
from ..settings import Settings
from .geometry import Transform, is_pose, skew, to_transform
from .tree import FrameTree, same_frame

# A variance from here up marks an axis as unused, and is capped here.
UNUSED = 1e6
# A twist beyond the first is corrupt, and one under the second is rest (m/s and rad/s).
_FASTEST, _STILL = 1e5, 0.005


class Motion(NamedTuple):
    """The base frame at one moment, as odometry has it."""

    source: Odometry
    frame: str
    pose: Transform  # in that frame
    twist: Array  # linear, then angular, in the base frame
    covariance: Array  # of the twist

    @property
    def is_still(self) -> bool:
        return self.covariance[0, 0] < UNUSED and max(abs(self.twist).tolist()) < _STILL

    @property
    def has_speed(self) -> bool:
        """Or may have, since it is not measured."""
        return not (
            self.covariance[0, 0] < UNUSED and max(map(abs, self.twist[:3].tolist())) < _STILL
        )

    def point_velocity(self, point: Array) -> tuple[Array, Array]:
        """The velocity and its covariance, in the base frame, of a point fixed in it."""
        jacobian = np.hstack((np.eye(3), -skew(point)))
        return jacobian @ self.twist, jacobian @ self.covariance @ jacobian.T


def fault(odometry: Odometry) -> str:
    """What makes a message unusable; empty if nothing does."""
    if not is_pose(odometry.position, odometry.orientation):
        return "odometry has a corrupt pose or a zero quaternion"
    twist = (*odometry.linear, *odometry.angular)
    for value, variance in zip(twist, odometry.twist_covariance[::7], strict=True):
        if not (variance >= UNUSED or (variance >= 0 and abs(value) < _FASTEST)):
            return "odometry has a corrupt twist or a negative variance"
    return ""


def motion_of(odometry: Odometry, settings: Settings, tree: FrameTree) -> Motion:
    """From a sound message. Frames that the tree does not join are taken to be the same."""
    twist = np.array((*odometry.linear, *odometry.angular), dtype=float)
    covariance = np.array(odometry.twist_covariance, dtype=float).reshape(6, 6)
    variances = covariance.diagonal().copy()
    unused = variances >= UNUSED
    twist[unused] = 0.0
    covariance[~(abs(covariance) < UNUSED) | unused | unused[:, None]] = 0.0
    variances[:3] = np.where(variances[:3] > 0, variances[:3], settings.odometry__sigma**2)
    # An unused linear axis says nothing. An unused angular one must not spoil the lever arm.
    variances[unused] = np.array([UNUSED, UNUSED, UNUSED, 0.0, 0.0, 1.0])[unused]
    np.fill_diagonal(covariance, variances)

    pose, child = to_transform(odometry.position, odometry.orientation), odometry.child_frame
    frame, change = odometry.frame or settings.odom_frame, None
    if child and same_frame(child, frame):
        change = np.kron(np.eye(2), pose.rotation.T)
    elif child and not same_frame(child, settings.base_frame):
        base = tree.lookup(child, settings.base_frame, odometry.stamp)
        if base is not None:
            pose, change = pose.then(base), np.kron(np.eye(2), base.rotation.T)
            change[:3, 3:] = -base.rotation.T @ skew(base.translation)
    if change is not None:
        twist, covariance = change @ twist, change @ covariance @ change.T

    # Such as odom_ned, which is fixed in odom but has its z axis down.
    for known in (settings.odom_frame, settings.map_frame):
        if same_frame(frame, known):
            break
        above = tree.lookup(known, frame, odometry.stamp)
        if above is not None and tree.latest(known, frame) is None:
            pose, frame = above.then(pose), known
            break
    return Motion(odometry, frame, pose, twist, covariance)
