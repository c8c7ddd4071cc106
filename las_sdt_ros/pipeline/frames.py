"""Rigid transforms, and the tree of the static ones."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.linalg import Array
from .events import Quaternion, StaticTransform, Vector

_MAX_FRAMES = 1024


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


def to_transform(position: Vector, orientation: Quaternion) -> Transform:
    return Transform(np.array(position), Rotation.from_quat(orientation).as_matrix())


def to_quaternion(rotation: Array) -> Quaternion:
    x, y, z, w = Rotation.from_matrix(rotation).as_quat().tolist()
    return (x, y, z, w) if w >= 0 else (-x, -y, -z, -w)


def about_z(yaw: float) -> Array:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def yaw_quaternion(yaw: float) -> Quaternion:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def yaw_of(rotation: Array) -> float:
    return math.atan2(rotation[1, 0], rotation[0, 0])


def skew(vector: Array) -> Array:
    """The matrix of the cross product with `vector`."""
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def same_frame(a: str, b: str) -> bool:
    """Bags from ROS 1 put a slash in front."""
    return a.lstrip("/") == b.lstrip("/")


class StaticTree:
    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Transform]] = {}
        self._found: dict[tuple[str, str], Transform | None] = {}

    def add(self, link: StaticTransform) -> bool:
        """False if the link is corrupt, or the tree is full."""
        child = link.child.lstrip("/")
        room = child in self._parents or len(self._parents) < _MAX_FRAMES
        if not (room and is_pose(link.translation, link.rotation)):
            return False
        self._parents[child] = (
            link.parent.lstrip("/"),
            to_transform(link.translation, link.rotation),
        )
        self._found.clear()
        return True

    def lookup(self, parent: str, child: str) -> Transform | None:
        """The pose of `child` in `parent`, through any chain of static links."""
        if (parent, child) not in self._found:
            if len(self._found) > 64:
                self._found.clear()
            ups, downs = self._ancestors(parent), self._ancestors(child)
            common = next((name for name in downs if name in ups), None)
            found = None if common is None else ups[common].inverse().then(downs[common])
            self._found[parent, child] = found
        return self._found[parent, child]

    def _ancestors(self, frame: str) -> dict[str, Transform]:
        """The pose of a frame in itself and in each frame above it."""
        frame, pose = frame.lstrip("/"), IDENTITY
        poses = {frame: pose}
        while frame in self._parents and self._parents[frame][0] not in poses:
            frame, link = self._parents[frame]
            poses[frame] = pose = link.then(pose)
        return poses
