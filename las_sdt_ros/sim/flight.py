"""A multirotor's true motion: it stands, takes off, and flies a figure of eight that undulates.

The path is given, and the attitude is the one that flies it. The rotors push along the body's z
axis and drag across it, so that axis lies along ``acceleration + gravity + drag * velocity``.
"""

from typing import NamedTuple

import numpy as np

from ..core.linalg import Array
from .scenario import Scenario
from .scenes import Scene

# What an accelerometer reads at rest, in the map's axes (m/s^2).
GRAVITY = np.array([0.0, 0.0, 9.80665])
# The rotors' drag, as a deceleration for each m/s of speed (1/s).
DRAG = 0.3
# The height of the base frame while it stands on the floor (m).
_LEGS = 0.1
# Seconds that the take-off lasts, and any change of pace.
_RAMP = 3.0
# Seconds of vertical climb before the figure begins.
_CLEARING = 1.5
# Metres by which the figure rises and falls.
_SWELL = 0.5
# Rises for each lap. It is no simple ratio, so that the laps differ.
_SWELLS = 0.73
# The yaw on the floor (rad).
_FIRST_YAW = 2.0
# The mean yaw rate in flight (rad/s).
_SPIN = 0.1
# By which the yaw swings about that steady turn (rad).
_SWING = 1.0
# The angular frequency of that swing (rad/s).
_SWING_RATE = 0.4
# Seconds between the points of a finite difference. Less would show rounding after a day's run.
_STEP = 0.01


class Flying(NamedTuple):
    """The base frame at several times."""

    position: Array
    velocity: Array  # in the map's axes
    yaw: Array
    attitude: Array  # matrices that turn the base's axes into the map's
    rate: Array  # in the base's axes

    def point(self, offset: tuple[float, ...]) -> tuple[Array, Array]:
        """The position and velocity of a point that is fixed to the base."""
        swept = np.einsum("nij,nj->ni", self.attitude, np.cross(self.rate, offset))
        return self.position + self.attitude @ offset, self.velocity + swept


def soar(scene: Scene, scenario: Scenario, times: Array) -> Flying:
    # Five points of the path give three attitudes, and those give the rate at the middle one.
    place, yaw = _path(scene, scenario, times + _STEP * np.arange(-2, 3)[:, None])
    velocity = (place[2:] - place[:-2]) / (2 * _STEP)
    acceleration = np.diff(place, 2, axis=0) / _STEP**2
    before, now, after = _attitude(acceleration + GRAVITY + DRAG * velocity, yaw[1:-1])
    skew = now.swapaxes(1, 2) @ (after - before) / (2 * _STEP)
    return Flying(place[2], velocity[1], yaw[2], now, skew[:, (2, 0, 1), (1, 2, 0)])


def _attitude(thrust: Array, yaw: Array) -> Array:
    up = thrust / np.linalg.norm(thrust, axis=-1, keepdims=True)
    ahead = np.cross(np.stack((-np.sin(yaw), np.cos(yaw), 0 * yaw), axis=-1), up)
    ahead /= np.linalg.norm(ahead, axis=-1, keepdims=True)
    return np.stack((ahead, np.cross(up, ahead), up), axis=-1)


def _path(scene: Scene, scenario: Scenario, times: Array) -> tuple[Array, Array]:
    """The position and the yaw."""
    clock = times - scenario.still_time
    if scenario.halt_duration:
        # The flight's own clock stops, or runs backwards.
        since = times - scenario.halt_time
        halted = _ramp(since)[1] - _ramp(since - scenario.halt_duration)[1]
        clock = clock - (2 if scenario.halt == "reversing" else 1) * halted
    (a, b), (x, y, z) = scene.reach, scene.centre
    risen, flown = _ramp(clock)[0], _ramp(clock - _CLEARING)[1]
    # The divisor is the root mean square speed of the level figure, at one radian a second.
    angle = flown * scenario.speed * scene.speed / np.sqrt(a * a / 2 + 2 * b * b)
    height = _LEGS + risen * (z - _LEGS + _SWELL * np.sin(_SWELLS * angle))
    return (
        np.stack((x + a * np.sin(angle), y + b * np.sin(2 * angle), height), axis=-1),
        _FIRST_YAW + _SPIN * flown + _SWING * np.sin(_SWING_RATE * flown),
    )


def _ramp(times: Array) -> tuple[Array, Array]:
    """A step from 0 to 1 that begins at time 0, and its integral.

    It has three continuous derivatives, so that the body's angular acceleration never jumps.
    """
    u = np.clip(times / _RAMP, 0.0, 1.0)
    step = u**4 * (35 + u * (-84 + u * (70 - 20 * u)))
    integral = _RAMP * u**5 * (7 + u * (-14 + u * (10 - 2.5 * u)))
    return step, integral + np.maximum(times - _RAMP, 0.0)
