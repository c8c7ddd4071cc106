"""Rigid transforms, in plain floats: numpy costs more than a whole odometry message."""

import math
from math import hypot

import numpy as np

from ...core.linalg import Array
from ..events import Quaternion, Vector

NOWHERE, UNTURNED = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)


class Transform:
    """The pose of a child frame in its parent."""

    def __init__(self, translation: Vector = NOWHERE, rotation: Quaternion = UNTURNED) -> None:
        self.translation, self.rotation = translation, rotation

    def then(self, child: "Transform") -> "Transform":
        (x, y, z), (a, b, c) = self.translation, rotated(self.rotation, child.translation)
        return Transform((x + a, y + b, z + c), product(self.rotation, child.rotation))

    def inverse(self) -> "Transform":
        (x, y, z), back = self.translation, conjugate(self.rotation)
        return Transform(rotated(back, (-x, -y, -z)), back)


def is_pose(position: Vector, orientation: Quaternion) -> bool:
    return hypot(*position) < 1e12 and 0.5 < hypot(*orientation) < 2.0


def unit(rotation: Quaternion) -> Quaternion:
    x, y, z, w = rotation
    length = math.copysign(math.sqrt(x * x + y * y + z * z + w * w), w)
    return x / length, y / length, z / length, w / length


def conjugate(rotation: Quaternion) -> Quaternion:
    x, y, z, w = rotation
    return -x, -y, -z, w


def product(outer: Quaternion, inner: Quaternion) -> Quaternion:
    (a, b, c, d), (x, y, z, w) = outer, inner
    return (
        d * x + a * w + b * z - c * y,
        d * y + b * w + c * x - a * z,
        d * z + c * w + a * y - b * x,
        d * w - a * x - b * y - c * z,
    )


def cross(first: Vector, second: Vector) -> Vector:
    (a, b, c), (x, y, z) = first, second
    return b * z - c * y, c * x - a * z, a * y - b * x


def rotated(rotation: Quaternion, vector: Vector) -> Vector:
    (a, b, c, w), (x, y, z) = rotation, vector
    p, q, r = 2 * (b * z - c * y), 2 * (c * x - a * z), 2 * (a * y - b * x)
    return x + w * p + b * r - c * q, y + w * q + c * p - a * r, z + w * r + a * q - b * p


def matrix(rotation: Quaternion) -> Array:
    (x, y, z, w), found = rotation, np.empty((3, 3))
    cells = found
    cells[0, 0], cells[1, 1] = 1 - 2 * (y * y + z * z), 1 - 2 * (x * x + z * z)
    cells[0, 1], cells[1, 0] = 2 * (x * y - z * w), 2 * (x * y + z * w)
    cells[0, 2], cells[2, 0] = 2 * (x * z + y * w), 2 * (x * z - y * w)
    cells[1, 2], cells[2, 1] = 2 * (y * z - x * w), 2 * (y * z + x * w)
    cells[2, 2] = 1 - 2 * (x * x + y * y)
    return found


def yaw_quaternion(yaw: float) -> Quaternion:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def yaw_between(first: Quaternion, second: Quaternion) -> float:
    """The turn about z that takes one rotation nearest to another, however they are tilted."""
    _, _, z, w = product(second, conjugate(first))
    return math.atan2(2 * w * z, w * w - z * z)


def skew(vector: Vector) -> Array:
    """The matrix of the cross product with `vector`."""
    x, y, z = vector
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
