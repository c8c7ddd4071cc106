"""Rigid fits between two sets of points."""

import numpy as np

from ..core.linalg import Array


def rigid_fit(points: Array, targets: Array, mirror: bool = False) -> tuple[Array, Array]:
    """The rotation and shift with which ``points @ rotation.T + shift`` is nearest to `targets`."""
    centre, aim = points.mean(axis=0), targets.mean(axis=0)
    left, _, right = np.linalg.svd((targets - aim).T @ (points - centre))
    if not mirror and np.linalg.det(left @ right) < 0:
        left[:, -1] *= -1
    rotation = left @ right
    return rotation, aim - rotation @ centre
