"""Real recordings with the radio removed for a while, through the command that a user would run."""

import contextlib
import csv
import io
import logging
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from las_sdt_ros.analysis.scoring import rms
from las_sdt_ros.cli.main import main

ORIENTATION = ("qx", "qy", "qz", "qw")


class Gaps(NamedTuple):
    """The radio is off for `length` seconds of each `period`, `phase` seconds into it."""

    length: float = 2.0
    period: float = 10.0
    phase: float = 8.0

    def hold(self, seconds):
        return (seconds >= self.phase) & ((seconds - self.phase) % self.period < self.length)


class Bridged(NamedTuple):
    rows: float  # predictions for each sample in the gaps
    rmse: float  # horizontal, in the gaps
    ratio: float  # over that of the last fix at its velocity
    coverage: float
    full_rate: float  # the same ratio just after a fix
    tilt: float = np.nan  # RMS over the run, in degrees
    yaw: float = np.nan  # likewise over its second half
    yaw_coverage: float = np.nan  # within 1.96 sigmas, there
    yaw_sigma: float = np.nan  # the median there


def columns(path, *names):
    with Path(path).open() as file:
        rows = [each for each in csv.DictReader(file) if each.get("valid", "1") == "1"]
    return np.array([[float(row[name]) for name in names] for row in rows])


def bridged(folder, aid="imu", gaps=Gaps()):  # noqa: B008
    """`aid` is imu or odometry."""
    header, *lines = (folder / "measurements.csv").read_text().splitlines(keepends=True)
    rounds, times = columns(folder / "measurements.csv", "round", "time").T
    _, first, which = np.unique(rounds, return_index=True, return_inverse=True)
    kept = ~gaps.hold(times[first][which] - times[0])
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        source, fixes, output = (Path(scratch, f"{x}.csv") for x in ("in", "fixes", "between"))
        source.write_text("".join([header, *np.array(lines)[kept]]))
        options = [f"--params={folder}/params.yaml", f"--{aid}={folder}/{aid}.csv"]
        options += ["-p", "mode:=tracking", f"--predictions={output}"]
        logging.disable()
        main(["solve", str(source), "-o", str(fixes), *options])
        logging.disable(logging.NOTSET)
        last = columns(fixes, "time", "x", "y", "vx", "vy")
        names = "time", "x", "y", "sigma_x", "sigma_y", "cov_xy", "sigma_yaw", *ORIENTATION
        found = columns(output, *names)

    truth, samples = (
        columns(folder / "truth.csv", "time", "x", "y"),
        columns(folder / f"{aid}.csv", "time"),
    )
    span = max(truth[0, 0], last[0, 0]), min(truth[-1, 0], last[-1, 0])
    found, samples = (x[(x[:, 0] > span[0]) & (x[:, 0] < span[1])] for x in (found, samples))
    time, x, y, sigma_x, sigma_y, xy = found.T[:6]
    true = np.interp(time, truth[:, 0], truth[:, 1] + 1j * truth[:, 2])
    last = last[np.searchsorted(last[:, 0], time) - 1].T
    plain = abs(last[1] + 1j * last[2] + (time - last[0]) * (last[3] + 1j * last[4]) - true)
    off, inside = x + 1j * y - true, gaps.hold(time - times[0])
    fresh = time - last[0] < 0.1
    nees = (sigma_y * off.real) ** 2 - 2 * xy * off.real * off.imag + (sigma_x * off.imag) ** 2
    nees /= (sigma_x * sigma_y) ** 2 - xy**2
    return Bridged(
        inside.sum() / gaps.hold(samples - times[0]).sum(),
        rms(abs(off[inside])),
        rms(abs(off[inside])) / rms(plain[inside]),
        np.mean(nees[inside] < 5.99),
        rms(abs(off[fresh])) / rms(plain[fresh]),
        *(_attitude(folder, time, found[:, 6], found[:, 7:]) if aid == "imu" else ()),
    )


def _attitude(folder, time, sigma, quaternions):
    truth = columns(folder / "attitude.csv", "time", *ORIENTATION)
    true = Slerp(truth[:, 0], Rotation.from_quat(truth[:, 1:]))(time.clip(*truth[[0, -1], 0]))
    tilt, yaw = attitude_errors(Rotation.from_quat(quaternions), true)
    late = time > (time[0] + time[-1]) / 2
    covered = np.mean(abs(yaw[late]) < 1.96 * sigma[late])
    return *np.degrees([rms(tilt), rms(yaw[late])]), covered, np.degrees(np.median(sigma[late]))


def attitude_errors(found, true):
    """The angle between their verticals, and the turn about the map's."""
    off = (found * true.inv()).as_matrix()
    yaw = np.arctan2(off[:, 1, 0] - off[:, 0, 1], off[:, 0, 0] + off[:, 1, 1])
    return np.arccos(off[:, 2, 2].clip(-1, 1)), yaw
