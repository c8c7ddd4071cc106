"""What the localizer is fed. Stamps are integer nanoseconds; the rest is as in the messages."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w

# The values of parameters that a kind of input implies. One that the user has set wins.
Implied = tuple[tuple[str, str | float], ...]

SECOND = 1_000_000_000
MAX_RECEPTIONS = 128
MAX_ID_LENGTH = 64


class Reception(NamedTuple):
    anchor_id: str
    radio_time: float
    toa: float
    toa_variance: float = 0.0
    doppler: float = math.nan
    doppler_variance: float = 0.0
    anchor_position: Vector | None = None
    anchor_velocity: Vector = (0.0, 0.0, 0.0)


class Packet(NamedTuple):
    stamp: int
    frame: str
    reception: Reception
    implied: Implied = ()


class Broadcast(NamedTuple):
    """One round."""

    stamp: int
    frame: str
    receptions: Sequence[Reception]
    late_ids: Sequence[str] = ()  # of packets that fitted into no round
    is_oversized: bool = False  # so that it was not even read
    stamps: Sequence[int] = ()  # of each reception, where they came one by one
    implied: Implied = ()


class Reading(NamedTuple):
    """One station's counter at one broadcast."""

    sender: str
    sequence: int
    listener: str  # empty for the robot; the sender for a transmit time
    ticks: int
    counter_bits: int = 0  # 0 for the configured width
    clock_rate_ppm: float = math.nan


class Readings(NamedTuple):
    """Readings that were learnt together, from anchors whose clocks run free."""

    stamp: int
    frame: str
    readings: Sequence[Reading]
    announced: Sequence[tuple[str, Vector]] = ()  # anchors' own word on their positions
    tick_rate: float = 0.0  # 0 for the configured one


class Odometry(NamedTuple):
    stamp: int
    frame: str
    child_frame: str
    position: Vector
    orientation: Quaternion
    linear: Vector
    angular: Vector
    twist_covariance: Sequence[float] = (0.0,) * 36
    yaw_variance: float = 0.0
    height_variance: float = 0.0


class Imu(NamedTuple):
    """In its own frame, which is the base frame if it is empty. What it lacks is NaN."""

    stamp: int
    frame: str
    force: Vector  # the specific force, which at rest is gravity's reaction and points up (m/s^2)
    rate: Vector  # rad/s


class Height(NamedTuple):
    """Of the base frame in the map."""

    stamp: int
    z: float
    variance: float


class Calibration(NamedTuple):
    stamp: int
    drift: float
    variance: float


class InitialPose(NamedTuple):
    frame: str
    position: Vector
    orientation: Quaternion
    yaw_variance: float


class Link(NamedTuple):
    """One transform."""

    parent: str
    child: str
    translation: Vector
    rotation: Quaternion
    stamp: int | None = None  # None if it is static


def unless_chosen(implied: Implied, chosen: Collection[str]) -> dict[str, Any]:
    """As fields of the settings. `chosen` names the parameters that the user has set."""
    return {name: value for name, value in implied if name.replace("__", ".") not in chosen}


# A kit's rounds are often short or slow, and only a track joins them.
TWO_WAY: Implied = ("clock_model", "zero"), ("mode", "tracking")
Event = Packet | Broadcast | Readings | Odometry | Imu | Height | Calibration | InitialPose | Link
