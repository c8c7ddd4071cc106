"""The robot's true motion: it stands, then speeds up smoothly into a figure of eight."""

from typing import NamedTuple

import numpy as np

from ..core.linalg import Array
from .scenario import Scenario
from .scenes import Scene

# Seconds in which the robot gathers speed or loses it, and the metres that a lift rises.
_SPEED_UP, _LIFT = 1.5, 3.0


class Moving(NamedTuple):
    """The base frame at several times."""

    position: Array
    velocity: Array
    yaw: Array
    yaw_rate: Array

    @property
    def attitude(self) -> Array:
        """Matrices that turn the base's axes into the map's."""
        ahead = np.exp(1j * self.yaw)
        return np.stack((_xyz(ahead), _xyz(1j * ahead), _xyz(0 * ahead, 1.0)), axis=-1)

    @property
    def rate(self) -> Array:
        """In the base's axes."""
        return np.outer(self.yaw_rate, (0.0, 0.0, 1.0))

    def point(self, offset: tuple[float, ...]) -> tuple[Array, Array]:
        """The position and velocity of a point that is fixed to the base."""
        arm = complex(*offset[:2]) * np.exp(1j * self.yaw)
        return self.position + _xyz(arm, offset[2]), self.velocity + _xyz(1j * self.yaw_rate * arm)


def follow(scene: Scene, scenario: Scenario, times: Array) -> Moving:
    a, b = scene.reach
    # The root mean square speed of the figure, at one radian a second.
    rate = scenario.speed * scene.speed / np.sqrt(a * a / 2 + 2 * b * b)
    clock, flow, halted, halting = times, np.ones_like(times), 0.0 * times, 0.0 * times
    if scenario.halt_duration:
        # The drive's own clock stops, or runs backwards.
        begun, ended = (_ramp(times - scenario.halt_time - x) for x in (0, scenario.halt_duration))
        halting, halted = begun[0] - ended[0], begun[1] - ended[1]
        depth = 2 if scenario.halt == "reversing" else 1
        clock, flow = times - depth * halted, flow - depth * halting
    driven = np.maximum(clock - scenario.still_time, 0.0) / _SPEED_UP
    angle = rate * _SPEED_UP * (np.logaddexp(driven, -driven) - np.log(2))
    pace = rate * np.tanh(driven) * flow
    rise = (scenario.halt == "lift") * _LIFT / (scenario.halt_duration or 1.0)
    place = a * np.sin(angle) + 1j * b * np.sin(2 * angle)
    tangent = a * np.cos(angle) + 2j * b * np.cos(2 * angle)
    bend = -a * np.sin(angle) - 4j * b * np.sin(2 * angle)
    return Moving(
        _xyz(place, rise * halted) + scene.centre,
        _xyz(tangent * pace, rise * halting),
        np.angle(tangent),
        (bend / tangent).imag * pace,
    )


def _ramp(times: Array) -> tuple[Array, Array]:
    """A smooth step from 0 to 1 that begins at time 0, and its integral."""
    u = np.clip(times / _SPEED_UP, 0.0, 1.0)
    return u * u * (3 - 2 * u), _SPEED_UP * u**3 * (1 - u / 2) + np.maximum(times - _SPEED_UP, 0.0)


def _xyz(plane: Array, z: float | Array = 0.0) -> Array:
    return np.column_stack((plane.real, plane.imag, np.full(len(plane), z)))
