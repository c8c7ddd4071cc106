"""The odometry CSV: the twist of the base frame, one sample a row."""

import math
from collections.abc import Iterator
from pathlib import Path

from ...pipeline.events import Odometry
from ...pipeline.frames.geometry import NOWHERE, UNTURNED
from ...pipeline.frames.odometry import UNUSED
from .ordering import by_stamp
from .table import Table

_AXES = ("vx", "vy", "vz", "yaw_rate")
_SIGMAS = tuple(f"sigma_{name}" for name in _AXES)


def read_odometry(path: Path) -> Iterator[Odometry]:
    return by_stamp(_samples(path))


def _samples(path: Path) -> Iterator[Odometry]:
    """With no pose, which the pipeline then reckons from the twist."""
    table = Table(path, ("time", "vx", "yaw_rate"), ("vy", "vz", *_SIGMAS), may_be_cut=True)
    stated = None
    for row in table:
        table.require(row, 0)
        stamp, (vx, rate, vy, vz) = table.stamp(row, 0), table.numbers(row, 1, 5)
        if row[5:] != stated:
            stated, variances = row[5:], [0.0] * 36
            for axis, sigma in zip((0, 1, 2, 5), table.numbers(row, 5), strict=True):
                variances[7 * axis] = 0.0 if math.isnan(sigma) else min(sigma * abs(sigma), UNUSED)
            covariance = tuple(variances)
        linear = vx, vy if row[3].strip() else 0.0, vz if row[4].strip() else 0.0
        yield Odometry(stamp, "", "", NOWHERE, UNTURNED, linear, (0.0, 0.0, rate), covariance)
