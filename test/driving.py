"""Streams of rounds for the pipeline, from the tests' own model."""

import csv
import math
import os
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scenes import SQUARE, measure

from las_sdt_ros.pipeline.anchors import Anchor, Anchors
from las_sdt_ros.pipeline.events import SECOND, Broadcast, Link, Odometry, Packet, Reception
from las_sdt_ros.pipeline.localizer import Localizer
from las_sdt_ros.pipeline.settings import Settings

ROOT = Path(__file__).resolve().parents[1]
START = 1000 * SECOND
DW1000_WRAP = 17.207401025641026
ANCHORS = Anchors(Anchor(f"A{i}", (x, y, 0.0)) for i, (x, y) in enumerate(SQUARE.tolist()))
MODES = ("snapshot", "tracking")


@dataclass
class Drive:
    """A receiver among the paper's anchors. Change `state` between rounds at will."""

    sigma: float = 0.1
    doppler_sigma: float = 0.5
    slot: float = 0.05
    wander: float = 0.0
    drift_wander: float = 0.0
    delays: np.ndarray = field(default_factory=lambda: np.zeros(8))
    seed: int = 0
    time: float = 0.0
    state: np.ndarray = field(default_factory=lambda: np.array([250, 200, 1e8, 2, 1, 3000.0]))

    def __post_init__(self):
        self.rng, self.truth = np.random.default_rng(self.seed), []

    @property
    def stamp(self):
        return START + round(self.time * SECOND)

    def round(self, heard=range(8), noise=1.0):
        dt = self.slot * np.arange(8)
        toa, doppler = measure(SQUARE, dt, self.state)
        toa += self.delays + self.rng.normal(0, noise * self.sigma, 8)
        doppler += self.rng.normal(0, noise * self.doppler_sigma, 8)
        receptions = [
            Reception(
                f"A{i}",
                self.time + dt[i].item(),
                toa[i].item(),
                self.sigma**2,
                doppler[i].item(),
                self.doppler_sigma**2,
            )
            for i in heard
        ]
        first = dt[min(heard, default=0)]
        broadcast = Broadcast(self.stamp + round(first * SECOND), "", receptions)
        self.truth.append(self.state + first * np.r_[self.state[3:], 0, 0, 0])
        self.wait(8 * self.slot)
        return broadcast

    def rounds(self, count, **options):
        return [self.round(**options) for _ in range(count)]

    def wait(self, seconds):
        walks = np.array([self.wander, self.wander, self.drift_wander]) * math.sqrt(seconds)
        change, within = self.rng.normal(0, walks, (2, 3))
        moved = (self.state[3:] + change / 2 + within / math.sqrt(12)) * seconds
        self.state, self.time = self.state + np.r_[moved, change], self.time + seconds

    def odometry(self, velocity=None, **changes):
        """In the map frame, facing along y."""
        vx, vy = self.state[3:5].tolist() if velocity is None else velocity
        facing, covariance = (0.0, 0.0, 0.5**0.5, 0.5**0.5), (0.05**2 * np.eye(6)).ravel().tolist()
        sample = Odometry(
            self.stamp,
            "map",
            "base_link",
            (0.0,) * 3,
            facing,
            (vy, -vx, 0.0),
            (0.0,) * 3,
            covariance,
        )
        return sample._replace(**changes)

    def errors(self, estimates):
        return np.array([each.fix.state for each in estimates]) - self.truth[-len(estimates) :]


def circling(seconds, odom_yaw, arm, yaw_drift=0.0):
    """Odometry and rounds of a robot at 2 m/s on a circle, and its true place and yaw by stamp."""
    rng, rate, radius = np.random.default_rng(5), 0.1, 20.0
    events, truth, place = [], {}, 0j

    def antenna(time):
        turn = np.exp(1j * rate * time)
        offset = (-1j * radius + complex(*arm[:2])) * turn
        at, velocity = 300 + 300j + offset, 1j * rate * offset
        return [at.real, at.imag, 1e7 + 900 * time, velocity.real, velocity.imag, 900]

    for tick in range(round(seconds / 0.05)):
        time, stamp = 0.05 * tick, START + tick * SECOND // 20
        yaw = rate * time - odom_yaw - yaw_drift * time
        facing = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        twist = (2 + rng.normal(0, 0.02), 0.0, 0.0), (0.0, 0.0, rate)
        covariance = np.diag([4e-4] * 3 + [1e-4] * 3).ravel().tolist()
        events.append(
            Odometry(
                stamp,
                "odom",
                "base_link",
                (place.real, place.imag, 0.0),
                facing,
                *twist,
                covariance,
            )
        )
        truth[stamp] = 300 + 300j - 1j * radius * np.exp(1j * rate * time), rate * time, place
        place += 0.1 * np.exp(1j * (yaw + 0.025 * rate))
        if tick % 8 == 7:
            receptions = []
            for i in range(8):
                when = time - 0.05 * (7 - i)
                toa, doppler = (
                    each.item() for each in measure(SQUARE[i : i + 1], np.zeros(1), antenna(when))
                )
                receptions.append(
                    Reception(
                        f"A{i}", when, rng.normal(toa, 0.1), 0.01, rng.normal(doppler, 0.5), 0.25
                    )
                )
            events.append(Broadcast(stamp - 7 * SECOND // 20, "antenna", receptions))
    return events, truth


def packets(broadcast):
    first = broadcast.receptions[0].radio_time
    return [
        Packet(broadcast.stamp + round((r.radio_time - first) * SECOND), "", r)
        for r in broadcast.receptions
    ]


def altered(broadcast, places, change):
    """The round with the fields that `change(reception)` returns replaced, at some places."""
    receptions = [
        r._replace(**change(r)) if i in places else r for i, r in enumerate(broadcast.receptions)
    ]
    return broadcast._replace(receptions=receptions)


def run(events, anchors=ANCHORS, smooths=False, **settings):
    """The estimates, and the localizer that made them."""
    estimates = []
    settings = Settings(**{"dimensions": 2} | settings)
    localizer = Localizer(settings, anchors, estimates.append, smooths=smooths)
    for event in events:
        localizer.feed(event)
    localizer.flush()
    return estimates, localizer


def localize(events, **settings):
    return run(events, **settings)[0]


def table(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def record_with_map_to_odom(path, namespace="", map_frame="map"):
    """A bag of ten rounds, as recorded beside a localizer. Its map has the child `recorded`."""
    from las_sdt_ros.io.bags.writer import bag_writer

    drive, pose = Drive(slot=0.002), ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0))
    with bag_writer(path, namespace=namespace) as bag:
        for _ in range(10):
            for frames in ((map_frame, "recorded"), ("odom", "base_link")):
                bag.write_event(Link(*frames, *pose, drive.stamp), drive.stamp)
            bag.write_event(round_ := drive.round(), round_.stamp)


class Running(subprocess.Popen):
    """`las-sdt` on three pipes, buffered as for a user. It is killed at the end of a `with`."""

    def __init__(self, *arguments):
        main = "import sys; from las_sdt_ros.cli.main import main; sys.exit(main())"
        command = [sys.executable, "-B", "-c", main, *map(str, arguments)]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        environment = {k: x for k, x in os.environ.items() if k != "PYTHONUNBUFFERED"}
        super().__init__(command, bufsize=0, env=environment, **pipes)

    def __exit__(self, *error):
        self.kill()
        super().__exit__(*error)


def in_a_process(*arguments, before="", **options):
    code = f"import sys\n{before}\nfrom las_sdt_ros.cli.main import main\nsys.exit(main())"
    command = [sys.executable, "-B", "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
