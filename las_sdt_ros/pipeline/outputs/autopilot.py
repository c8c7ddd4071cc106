"""A pose as ArduPilot and PX4 need it. docs/autopilot.md says what each does with one.

mavros cannot mark a part of a pose as unknown. So a pose is withheld unless it holds all that the
autopilot fuses.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...core.linalg import Array
from ..events import SECOND, Quaternion, Vector
from ..frames import geometry
from ..settings import parameter
from .estimate import GIVEN_VARIANCE, UNKNOWN_VARIANCE, Vectors

# ArduPilot takes any larger sigma of a position for this one (m).
_MAX_SIGMA = 10.0
# And of an angle (rad).
_MAX_ANGLE_SIGMA = 1.5
# Of an angle from which an autopilot may start (rad).
_START_ANGLE_SIGMA = 0.3
# Silence after which a pose counts as the first again (s). ArduPilot gives up after 7 s.
_RESTART = 5.0
# Beyond this a variance overflows when ArduPilot squares it as a float.
_MAX_VARIANCE = 1e18


@dataclass(frozen=True)
class Handover:
    autopilot: str = parameter("", "Required.", choices=("ardupilot", "px4"))
    x_bearing: float = parameter(
        0.0, "Required: the map's x axis, clockwise from north (degrees).", -360.0, 360.0
    )
    fused: str = parameter(
        "xyz_yaw",
        "What the autopilot is set to take from a pose.",
        choices=("xy", "xyz", "xy_yaw", "xyz_yaw"),
    )
    start_sigma: float = parameter(
        1.0, "The largest sigma of a first position, on any axis (m).", 0.001, _MAX_SIGMA
    )
    max_age: float = parameter(
        0.5, "The greatest age of a pose that is sent (s); 0 for no limit.", 0.0, 1e6
    )

    @property
    def fuses_height(self) -> bool:
        return "z" in self.fused

    @property
    def fuses_yaw(self) -> bool:
        return "yaw" in self.fused

    @property
    def tilts_height(self) -> bool:
        """Unless it fuses yaw, PX4 turns a position by its own attitude less the pose's for z."""
        return self.autopilot == "px4" and self.fused == "xyz"


class Withheld(Exception):
    """Says why a pose is not for the autopilot."""


class Bridge:
    """An autopilot jumps to its first pose and weighs the rest, so the first must be better."""

    def __init__(self, handover: Handover) -> None:
        self._handover, self._sent = handover, -math.inf

    def convert(
        self, age: float, stamp: int, position: Vector, orientation: Quaternion, covariance: Array
    ) -> Vectors:
        """The pose to send, in east-north-up. `age` is in seconds. Raises `Withheld`."""
        handover = self._handover
        is_sound = (np.abs(covariance) < _MAX_VARIANCE).all() and covariance.diagonal().min() > 0
        if not (is_sound and geometry.is_pose(position, orientation)):
            raise Withheld("it is not a pose with a covariance")
        if 0 < handover.max_age < abs(age):
            raise Withheld(f"its age is {age:.2f} s; see max_age, the load and the clocks")
        _check(covariance, handover, is_first=abs(stamp - self._sent) > _RESTART * SECOND)
        self._sent = stamp
        covariance = _with_height_variance(covariance, position, handover)
        return _east_north_up(position, orientation, covariance, handover.x_bearing)


def _check(covariance: Array, handover: Handover, is_first: bool) -> None:
    x, y, z, roll, pitch, yaw = np.sqrt(covariance.diagonal())
    metres = handover.start_sigma if is_first else _MAX_SIGMA
    radians = _START_ANGLE_SIGMA if is_first else _MAX_ANGLE_SIGMA
    if handover.fuses_yaw and yaw > radians:
        raise Withheld("the heading is not known; if the autopilot uses its compass, see `fused`")
    if is_first and handover.fuses_height and _is_2d(covariance):
        raise Withheld("a 2D height is not measured; have the autopilot use its own, see `fused`")
    if handover.tilts_height and max(roll, pitch) > radians:
        raise Withheld("PX4 needs roll and pitch to take a height; give the localizer an IMU")
    if max(x, y) > metres:
        raise Withheld(f"the position's sigma is {max(x, y):.1f} m; see las/status")
    # ArduPilot starts from the first pose's height, whichever source of height it is set to.
    takes_height = handover.fuses_height or (is_first and handover.autopilot == "ardupilot")
    if takes_height and z > metres:
        raise Withheld(f"the height's sigma is {z:.1f} m; under level anchors, set max_height")


def _is_2d(covariance: Array) -> bool:
    """A height that ranges gave is correlated with x and y, and a given one is not."""
    return bool(covariance[2, 2] < 2 * GIVEN_VARIANCE or not covariance[2, :2].any())


def _with_height_variance(covariance: Array, position: Vector, handover: Handover) -> Array:
    covariance = covariance.copy()
    if handover.tilts_height:
        tilt = max(covariance[3, 3], covariance[4, 4])
        covariance[2, 2] += tilt * (position[0] ** 2 + position[1] ** 2)
    elif not handover.fuses_height:
        # ArduPilot merges the three variances, so z's must neither weaken nor flatter x and y.
        level = (covariance[0, 0] + covariance[1, 1]) / 2
        covariance[2] = covariance[:, 2] = 0.0
        covariance[2, 2] = level if handover.autopilot == "ardupilot" else UNKNOWN_VARIANCE
    return covariance


def _east_north_up(
    position: Vector, orientation: Quaternion, covariance: Array, x_bearing: float
) -> Vectors:
    turn = geometry.yaw_quaternion(math.radians(90.0 - x_bearing))
    both = np.kron(np.eye(2), geometry.matrix(turn))
    return Vectors(
        np.array(geometry.rotated(turn, position)),
        geometry.unit(geometry.product(turn, orientation)),
        both @ covariance @ both.T,
    )
