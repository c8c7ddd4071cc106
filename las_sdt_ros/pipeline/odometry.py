"""Odometry: checked, matched to a round by stamp, and expressed for the base frame."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.linalg import Array
from .events import SECOND, Odometry
from .frames import StaticTree, Transform, is_pose, same_frame, skew, to_transform
from .settings import Settings

# A variance from here up marks an axis as unused, and is capped here.
UNUSED = 1e6
_FASTEST = 1e5
_STILL = 0.005


class Motion(NamedTuple):
    """The base frame at one moment, as odometry has it."""

    source: Odometry
    pose: Transform  # in the odometry's frame
    twist: Array  # linear, then angular, in the base frame
    covariance: Array  # of the twist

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


def stands_still(odometry: Odometry) -> bool:
    twist = (*odometry.linear, *odometry.angular)
    variances = odometry.twist_covariance[::7]
    pairs = zip(twist, variances, strict=True)
    return variances[0] < UNUSED and all(abs(v) < _STILL or each >= UNUSED for v, each in pairs)


def motion_at(odometry: Odometry, stamp: int, settings: Settings, tree: StaticTree) -> Motion:
    """A sound message, carried along its twist to `stamp`."""
    twist = np.array((*odometry.linear, *odometry.angular))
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
    change = None
    if child and same_frame(child, odometry.frame):
        change = np.kron(np.eye(2), pose.rotation.T)
    elif not same_frame(child, settings.base_frame):
        base = tree.lookup(child, settings.base_frame)
        if base is not None:
            pose, change = pose.then(base), np.kron(np.eye(2), base.rotation.T)
            change[:3, 3:] = -base.rotation.T @ skew(base.translation)
    if change is not None:
        twist, covariance = change @ twist, change @ covariance @ change.T

    if stamp != odometry.stamp:
        step = twist * ((stamp - odometry.stamp) / SECOND)
        half = Rotation.from_rotvec(step[3:] / 2).as_matrix()
        pose = pose.then(Transform(half @ step[:3], half @ half))
    return Motion(odometry, pose, twist, covariance)
