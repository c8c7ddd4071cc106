"""The IMU CSV: one sample a row."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...pipeline.events import Imu
from ..output import csv_writer, protect_unnamed, seconds_text
from .ordering import by_stamp
from .table import Table

_COLUMNS = ("time", "ax", "ay", "az", "wx", "wy", "wz")
# The header and the first row that `imu_writer` gives a simulation, which starts at a round time.
_SIMULATED = re.compile(rb"time,ax,ay,az,wx,wy,wz\n1000\.0{9}(,-?\d+\.\d{6}){6}\n")


def read_imu(path: Path) -> Iterator[Imu]:
    return by_stamp(_samples(Table(path, _COLUMNS, may_be_cut=True)))


def _samples(table: Table) -> Iterator[Imu]:
    for row in table:
        table.require(row, 0)
        stamp, (x, y, z, roll, pitch, yaw) = table.stamp(row, 0), table.numbers(row, 1)
        yield Imu(stamp, "", (x, y, z), (roll, pitch, yaw))


def imu_beside(output: Path) -> Path:
    """Where a simulation's IMU table goes. It replaces only an earlier simulation's."""
    path = output.with_name(f"{output.stem}_imu.csv")
    protect_unnamed(path, _SIMULATED, "move it, or give the output another name")
    return path


@contextmanager
def imu_writer(path: Path) -> Iterator[Callable[[Imu], object]]:
    """Gives a function that writes a sample, in the IMU's own axes."""
    with csv_writer(path, _COLUMNS) as write:
        yield lambda sample: write(
            [seconds_text(sample.stamp), *(f"{x:.6f}" for x in (*sample.force, *sample.rate))]
        )
