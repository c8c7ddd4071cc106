"""The robot's true motion: it stands, then speeds up smoothly into a figure of eight."""

from typing import NamedTuple

import numpy as np

from ..core.linalg import Array
from .scenes import Scene

_SPEED_UP = 1.5


class Moving(NamedTuple):
    """The base frame at several times."""

    position: Array
    velocity: Array
    yaw: Array
    yaw_rate: Array

    def point(self, offset: tuple[float, ...]) -> tuple[Array, Array]:
        """The position and velocity of a point that is fixed to the base."""
        arm = complex(*offset[:2]) * np.exp(1j * self.yaw)
        return self.position + _xyz(arm, offset[2]), self.velocity + _xyz(1j * self.yaw_rate * arm)


def follow(scene: Scene, speed: float, still_time: float, times: Array) -> Moving:
    a, b = scene.reach
    # The root mean square speed of the figure, at one radian a second.
    rate = speed / np.sqrt(a * a / 2 + 2 * b * b)
    driven = np.maximum(times - still_time, 0.0) / _SPEED_UP
    angle, pace = rate * _SPEED_UP * np.logaddexp(driven, -driven), rate * np.tanh(driven)
    angle = angle - rate * _SPEED_UP * np.log(2)
    place = a * np.sin(angle) + 1j * b * np.sin(2 * angle)
    tangent = a * np.cos(angle) + 2j * b * np.cos(2 * angle)
    bend = -a * np.sin(angle) - 4j * b * np.sin(2 * angle)
    return Moving(
        _xyz(place) + scene.centre,
        _xyz(tangent * pace),
        np.angle(tangent),
        (bend / tangent).imag * pace,
    )


def _xyz(plane: Array, z: float = 0.0) -> Array:
    return np.column_stack((plane.real, plane.imag, np.full(len(plane), z)))
