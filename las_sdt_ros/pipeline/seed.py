"""What is said of the robot's pose before the radio has given it."""

import math
from typing import NamedTuple

import numpy as np

from ..core.fix import Fix
from ..core.verdict import SURE
from .events import InitialPose, Quaternion, Vector
from .frames.geometry import unit, yaw_quaternion
from .settings import Settings

# The variance of a yaw that may have changed unseen: any turn is within three sigmas (rad^2).
WIDE_YAW = (math.pi / 3) ** 2
# What RViz gives an initial pose, for one that states none: its yaw's variance and its sigma (m).
_YAW_VARIANCE, _SIGMA = 0.0685, 0.5


class Heading(NamedTuple):
    orientation: Quaternion  # of the base in the map
    variance: float


class Seed(NamedTuple):
    place: Vector = (0.0, 0.0, 0.0)
    heading: Heading | None = None
    chooses_side: bool = False  # whether the place may decide between mirror solutions
    sigma: float = math.inf  # of the place, by which the first fix tests it

    def agrees_with(self, fix: Fix) -> bool:
        """On the floor plan, since a pose's z is often left at zero."""
        if self.sigma == math.inf:
            return True
        apart = fix.state[:2] - self.place[:2]
        spread = fix.covariance[:2, :2] + self.sigma**2 * np.eye(2)
        return bool(apart @ np.linalg.solve(spread, apart) < SURE**2)


def of_message(pose: InitialPose) -> Seed:
    variance = min(pose.yaw_variance, 10.0) if pose.yaw_variance > 0 else _YAW_VARIANCE
    return Seed(pose.position, Heading(unit(pose.orientation), variance), True)


def of_parameters(settings: Settings) -> Seed:
    place = settings.initial_pose__x, settings.initial_pose__y, settings.initial_pose__z
    heading = Heading(yaw_quaternion(settings.initial_pose__yaw), _YAW_VARIANCE)
    return Seed(place, heading, True, _SIGMA)
