"""Rigid transforms and rotations."""

import math
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ..events import Quaternion, Vector


class Transform(NamedTuple):
    """The pose of a child frame in its parent."""

    translation: Array
    rotation: Array

    def then(self, child: "Transform") -> "Transform":
        return Transform(
            self.translation + self.rotation @ child.translation, self.rotation @ child.rotation
        )

    def inverse(self) -> "Transform":
        return Transform(-self.translation @ self.rotation, self.rotation.T)


IDENTITY = Transform(np.zeros(3), np.eye(3))


def is_pose(position: Vector, orientation: Quaternion) -> bool:
    return sum(map(abs, position)) < 1e12 and 0.5 < math.hypot(*orientation) < 2.0


# scipy's Rotation does the next two as well, at several times the cost of a whole odometry message.
def to_transform(position: Vector | Array, orientation: Quaternion | Array) -> Transform:
    x, y, z, w = orientation
    s = 2 / (x * x + y * y + z * z + w * w)
    rotation = [
        [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)],
        [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)],
        [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)],
    ]
    return Transform(np.array(position, dtype=float), np.array(rotation))


def to_quaternion(rotation: Array) -> Quaternion:
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    # Each row is the quaternion times four times one of its parts. The largest is the safest.
    rows = (
        (1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    )
    x, y, z, w = rows[max(range(4), key=lambda i: rows[i][i])]
    length = math.copysign(math.hypot(x, y, z, w), w)
    return x / length, y / length, z / length, w / length


def about_z(yaw: float) -> Array:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def yaw_quaternion(yaw: float) -> Quaternion:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def yaw_between(first: Array, second: Array) -> float:
    """The turn about z that takes one rotation nearest to another, however they are tilted."""
    change = second.dot(first.T)
    return math.atan2(change[1, 0] - change[0, 1], change[0, 0] + change[1, 1])


def skew(vector: Array) -> Array:
    """The matrix of the cross product with `vector`."""
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def swung(vector: Array, yaw_variance: float) -> Array:
    """The covariance that an uncertain yaw gives a 3D vector that it has turned."""
    across = np.array([-vector[1], vector[0], 0.0])
    return yaw_variance * across * across[:, None]
