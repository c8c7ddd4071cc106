"""A warehouse with racks and a wheeled robot, from plain geometry and not the survey's model."""

import cmath
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

STEP, START, ARM, HEIGHT, REACH = 0.05, 1000.0, 0.25, 0.4, 28.0
AISLES = (2, 8, 14, 22, 28, 34)
RACKS = [(x, y - 1.2, x + 21, y + 1.2) for x in (6.5, 32.5) for y in (5, 11, 18, 25, 31)]
TOUR = (3 + 2j, 57 + 2j, 57 + 14j, 3 + 14j, 3 + 22j, 57 + 22j, 57 + 34j, 3 + 34j, 3 + 28j)
TOUR += (30 + 28j, 30 + 8j, 3 + 8j, 3 + 2j)
ERRAND = (3 + 8j, 57 + 8j, 57 + 28j, 30 + 28j, 30 + 14j, 3 + 14j, 3 + 34j, 30 + 34j)
IDS = [f"{0x1780 + i:X}" for i in range(16)]
OPTIONS = (
    "-pdimensions:=2",
    f"-pantenna_height:={HEIGHT}",
    f"-plever_arm:=[{ARM},0,{HEIGHT}]",
    "-pclock_model:=zero",
    "-pmode:=tracking",
)


def driven(goals):
    """Place, yaw, speed and yaw rate at each `STEP`. It rests, and turns on the spot."""
    place, yaw, speed, rows = goals[0], 0.0, 0.0, [(goals[0], 0.0, 0.0, 0.0)] * 60
    for goal in goals[1:]:
        while abs(goal - place) > 0.15:
            off = math.remainder(cmath.phase(goal - place) - yaw, math.tau)
            wanted = min(1.4, abs(goal - place) + 0.2) * (abs(off) < 0.2)
            speed += min(max(wanted - speed, -2 * STEP), STEP)
            rate = min(max(3 * off, -0.9), 0.9)
            rows.append((place, yaw, speed, rate))
            place, yaw = place + cmath.rect(speed * STEP, yaw + rate * STEP / 2), yaw + rate * STEP
    places, *others = np.array(rows).T
    return places, *np.real(others)


def through_racks(antennas, anchor, height):
    """The metres of each path that lie within racks."""
    along, total = anchor - antennas + 1e-9, 0.0
    for x0, y0, x1, y1 in RACKS:
        near, far = ((np.array(x) - antennas) / along for x in ((x0, y0, -1), (x1, y1, height)))
        enter, leave = np.minimum(near, far).max(axis=1), np.maximum(near, far).min(axis=1)
        total += (leave.clip(0, 1) - enter.clip(0, 1)).clip(0)
    return total * np.linalg.norm(along, axis=1)


def save(path, header, rows, digits=4):
    lines = (",".join(x if isinstance(x, str) else f"{x:.{digits}f}" for x in row) for row in rows)
    Path(path).write_text("\n".join((header, *lines)) + "\n")
    return path


@dataclass(frozen=True)
class Warehouse:
    seed: int = 0
    racks: float = 2.2  # their height
    goals: tuple = TOUR
    laps: int = 1

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def anchors(self):
        """Each one's x, y, z and delay."""
        rng = np.random.default_rng((self.seed, 0))
        grid = [(x, y, 6.5, 0.15) for y in (2, 14, 22, 34) for x in (3, 21, 39, 57)]
        return rng.normal(grid, (1.0, 0.3, 0.12, 0.07))

    def in_map(self, places):
        """The frame of the robot's SLAM, for points that are complex numbers."""
        return places * cmath.rect(1, self.seed + 2.0) + (4 - 7j)

    @property
    def anchors_in_map(self):
        mapped = self.in_map(self.anchors[:, :2] @ (1, 1j))
        return np.column_stack((mapped.real, mapped.imag))

    def write_anchors(self, path, anchors=None):
        rows = zip(IDS, *(self.anchors if anchors is None else anchors).T, strict=True)
        return save(path, "id,x,y,z,toa_bias", rows)

    def write(self, folder):
        """measurements.csv, odometry.csv, slam.csv, and truth.csv in the anchors' frame."""
        rng, folder = np.random.default_rng((self.seed, len(self.goals))), Path(folder)
        folder.mkdir(exist_ok=True)
        places, yaws, speeds, rates = driven(self.goals[:1] + self.goals[1:] * self.laps)
        times, heard = START + STEP * np.arange(len(places)), []
        for i, (*anchor, delay) in enumerate(self.anchors):
            when = times[::2] + 0.004 * i
            level = np.interp(when, times, places + ARM * np.exp(1j * yaws))
            antennas = np.column_stack((level.real, level.imag, np.full(len(when), HEIGHT)))
            distances = np.linalg.norm(antennas - anchor, axis=1)
            goods = 1 + 0.3 * np.sin(level.real * rng.uniform(0.5, 2) + level.imag + i)
            excess = 0.9 * goods * -np.expm1(-through_racks(antennas, anchor, self.racks) / 3.5)
            ranges = rng.normal(distances + delay + excess, np.hypot(0.04, 0.3 * excess))
            kept = (distances < REACH) & (rng.random(len(when)) > 0.03 + 0.2 * excess)
            heard += [(t, IDS[i], x) for t, x in zip(when[kept], ranges[kept], strict=True)]
        save(folder / "measurements.csv", "time,anchor_id,toa_m", sorted(heard))
        wheels = speeds * rng.normal(1, 0.01) + rng.normal(0, 0.02, len(times)) * (speeds > 0)
        gyro = rates * rng.normal(1, 0.005) + rng.normal(rng.normal(0, 0.003), 0.005, len(times))
        rows = np.column_stack((times + STEP / 2, wheels, gyro))
        save(folder / "odometry.csv", "time,vx,yaw_rate", rows)
        mapped = self.in_map(places) + rng.normal(0, 0.02, (len(times), 2)) @ (1, 1j)
        for name, at, yaw in (("truth", places, yaws), ("slam", mapped, yaws + self.seed + 2.0)):
            rows = np.column_stack((times, at.real, at.imag, 0 * times, yaw))[::2]
            save(folder / f"{name}.csv", "time,x,y,z,yaw", rows)
        return folder
