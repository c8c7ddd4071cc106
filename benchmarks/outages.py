"""The pose between the fixes, on the real recordings with an IMU or with odometry."""

from concurrent.futures import Executor
from pathlib import Path

import numpy as np
from gaps import Bridged, Gaps, bridged
from recordings import location
from tables import show

# Seconds into each ten at which an IMU's gaps begin. A figure is the mean of these runs.
PHASES = (3.0, 5.5, 8.0)
FOR_ODOMETRY = Gaps(12.0, 40.0, 28.0)
# Its map is upside down, so its IMU should be left out.
FAULTY = "uwb_walk"


def over_phases(folder: Path) -> Bridged:
    return Bridged(*np.mean([bridged(folder, "imu", Gaps(phase=x)) for x in PHASES], axis=0))


def with_odometry(folder: Path) -> Bridged:
    return bridged(folder, "odometry", FOR_ODOMETRY)


def row(name: str, found: Bridged) -> list[str]:
    gaps = f"{found.rmse:.2f} m", f"{found.ratio:.2f}", f"{100 * found.coverage:.0f} %"
    cells = [name, f"{100 * found.rows:.0f} %", *gaps]
    if np.isnan(found.tilt):
        return cells
    cells.append(f"{found.full_rate:.2f}")
    if name == FAULTY:
        return [*cells, "", "", ""]
    yaw = f"{found.yaw:.1f}, sigma {found.yaw_sigma:.1f}", f"{100 * found.yaw_coverage:.0f} %"
    return [*cells, f"{found.tilt:.2f}", *yaw]


def run(pool: Executor) -> None:
    header = "Recording", "bridged", "RMSE in gaps", "over plain", "covered"
    folders = sorted(each.parent for each in location().glob("*/imu.csv"))
    if not folders:
        print("skipped: LAS_SDT_RECORDINGS does not name a folder of recordings")
        return
    scores = dict(zip((x.name for x in folders), pool.map(over_phases, folders), strict=True))
    sound = np.array([each for name, each in scores.items() if name != FAULTY])
    scores["Geometric mean of the sound ones"] = Bridged(*np.exp(np.log(sound).mean(axis=0)))
    show(
        (*header, "at full rate", "tilt", "yaw", "yaw covered"),
        [row(*each) for each in scores.items()],
    )
    folders = sorted(each.parent for each in location().glob("uwb*/odometry.csv"))
    show(header, map(row, (x.name for x in folders), pool.map(with_odometry, folders)))
