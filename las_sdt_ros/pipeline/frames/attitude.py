"""The base frame's attitude, as an IMU gives it."""

import math
from typing import NamedTuple

from ..events import Quaternion, Vector
from .geometry import product


class Attitude(NamedTuple):
    rotation: Quaternion  # in the map
    rate: Vector  # in the base frame
    tilt_variance: float  # about each level axis
    yaw_variance: float
    moves_arm: bool = False  # whether it is sure enough to tilt the lever arm, and so to move a fix

    def after(self, seconds: float) -> "Attitude":
        (x, y, z), speed = self.rate, math.hypot(*self.rate)
        sine, cosine = math.sin(speed * seconds / 2) / (speed or 1.0), math.cos(speed * seconds / 2)
        turn = sine * x, sine * y, sine * z, cosine
        return self._replace(rotation=product(self.rotation, turn))
