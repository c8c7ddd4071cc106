"""A wheeled robot with tags on it, from plain geometry and not the tracker's model."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from days import FLAT, HALL

from las_sdt_ros.pipeline.anchors import Anchor, Anchors
from las_sdt_ros.pipeline.events import SECOND, Broadcast, Odometry, Packet, Reception
from las_sdt_ros.pipeline.localizer import Localizer
from las_sdt_ros.pipeline.settings import Settings

STEP, START = 0.005, 100.0
ANCHORS = Anchors(Anchor(f"A{i}", each) for i, each in enumerate(HALL))


def errand(rng, duration, rest):
    """Place, yaw, speed and yaw rate at each `STEP`. It rests, then drives from goal to goal."""
    place, yaw = complex(rng.uniform(4, 16), rng.uniform(3, 9)), rng.uniform(-3, 3)
    goal, speed, rate, rows = place, 0.0, 0.0, []
    for k in range(round((duration + 1) / STEP)):
        while abs(goal - place) < 1:
            goal = complex(rng.uniform(3, 17), rng.uniform(2, 10))
        rows.append((place, yaw, speed, rate))
        if k * STEP > rest:
            off = math.remainder(cmath.phase(goal - place) - yaw, math.tau)
            speed += min(max(0.8 * max(math.cos(off), 0) - speed, -STEP), STEP)
            rate += min(max(min(max(1.5 * off, -1), 1) - rate, -3 * STEP), 3 * STEP)
        place, yaw = place + cmath.rect(speed * STEP, yaw + rate * STEP / 2), yaw + rate * STEP
    places, *others = np.array(rows).T
    return places, *np.real(others)


class Tally(NamedTuple):
    """A row for each round. NaN where there is no fix, or no heading."""

    time: np.ndarray
    error: np.ndarray
    nees: np.ndarray
    yaw_error: np.ndarray
    yaw_sigma: np.ndarray
    words: list[str]

    @property
    def valid(self):
        return np.mean(np.isfinite(self.error))

    @property
    def rmse(self):
        return math.sqrt(np.nanmean(self.error**2))

    @property
    def wild(self):
        return np.mean(self.nees > 36)

    @property
    def known(self):
        """The share of the rounds after the first 10 s that have a heading."""
        return np.mean(np.isfinite(self.yaw_error[self.time > 10]))

    @property
    def degrees(self):
        return math.degrees(math.sqrt(np.nanmean(self.yaw_error**2)))

    @property
    def wild_headings(self):
        return np.mean(abs(self.yaw_error) > 6 * self.yaw_sigma)


@dataclass(frozen=True)
class Outing:
    arms: dict = field(default_factory=lambda: {"": 0j})  # of the tags, which take turns
    settings: dict = field(default_factory=dict)
    duration: float = 90.0
    rest: float = 2.0
    has_wheels: bool = True
    handedness: int = 1  # of odometry
    radio_stamp: Callable = lambda time: time  # of a round
    wheels_stamp: Callable = lambda time: time
    is_heard: Callable = lambda anchor, time: True
    slot: float = 0.005
    as_packets: bool = False

    def but(self, **changes):
        return replace(self, **changes)

    def draw(self, seed):
        """The events in the order of their stamps, and the truth."""
        rng, events = np.random.default_rng(seed), []
        truth = places, yaws, speeds, rates = errand(rng, self.duration, self.rest)
        runs, tags = self.settings.get("clock_model") == "running", list(self.arms.items())
        clocks = rng.normal(size=(len(tags), 3)) * (1e6, 3e3, 10) * runs
        for k in range(round(self.duration * 10)):
            (frame, arm), (offset, drift, epoch) = tags[k % len(tags)], clocks[k % len(tags)]
            stamp, heard = START + self.radio_stamp(k / 10), []
            for i, (x, y, z) in enumerate(HALL):
                time = k / 10 + i * self.slot
                at = round(time / STEP)
                level = abs(places[at] + arm * cmath.rect(1, yaws[at]) - complex(x, y))
                toa = rng.normal(math.hypot(level, z - 0.5), 0.05) + offset + drift * time
                if self.is_heard(i, time) and (rng.random() > 0.02 or not i):
                    own = epoch + time if runs else stamp + i * self.slot
                    heard.append(Reception(f"A{i}", float(own), float(toa)))
            if self.as_packets:
                events += [Packet(round(x.radio_time * SECOND), frame, x) for x in heard]
            else:
                events.append(Broadcast(round(stamp * SECOND), frame, heard))
        for at in range(0, len(places) * self.has_wheels, 10):
            noise = rng.normal(0, 0.02, 2) * bool(speeds[at] or rates[at])
            linear = 1.01 * speeds[at] + noise[0], 0.0, 0.0
            angular = 0.0, 0.0, self.handedness * rates[at] + noise[1] / 2
            stamp = round((START + self.wheels_stamp(at * STEP)) * SECOND)
            events.append(Odometry(stamp, "", "", (0, 0, 0), (0, 0, 0, 1), linear, angular))
        late = {Odometry: 0, Packet: 0, Broadcast: SECOND // 40}
        return sorted(events, key=lambda each: each.stamp + late[type(each)]), truth

    def localize(self, events, **changes):
        given = {"mode": "tracking", "clock_model": "zero"} | FLAT | self.settings | changes
        if len(self.arms) > 1:
            given.setdefault("tags", tuple((k, (a.real, a.imag, 0)) for k, a in self.arms.items()))
        estimates = []
        localizer = Localizer(Settings(**given), ANCHORS, estimates.append)
        for event in events:
            localizer.feed(event)
        localizer.flush()
        return estimates, localizer

    def scored(self, seeds, change=list, **changes):
        rows, words = [], []
        for seed in seeds:
            events, (places, yaws, _, _) = self.draw(seed)
            estimates, localizer = self.localize(change(events), **changes)
            words.append("; ".join(localizer.commentary.warnings))
            for each in estimates:
                time = each.stamp / SECOND - START
                at, row = min(max(round(time / STEP), 0), len(yaws) - 1), [time, *[math.nan] * 4]
                if each.valid:
                    position, (*_, z, w), covariance = each.pose
                    error = position[:2] - (places[at].real, places[at].imag)
                    row[1:3] = (
                        math.hypot(*error),
                        error @ np.linalg.solve(covariance[:2, :2], error),
                    )
                    if each.has_heading:
                        apart = math.remainder(2 * math.atan2(z, w) - yaws[at], math.tau)
                        row[3:] = apart, math.sqrt(covariance[5, 5])
                rows.append(row)
        return Tally(*np.transpose(rows), words)


def in_bursts(time):
    """Twice a second, all that has gathered."""
    return math.floor(time * 2 + 1e-6) / 2 + 0.42 + (time * 10 + 1e-6) % 5 / 1000


def after_stalls(time):
    """Every 15 s the link stalls for a second and a half."""
    since = (time + 9 + 1e-6) % 15
    return time - since + 1.48 + since / 100 if since < 1.45 else time


WHEELED, BARE = Outing(), Outing(has_wheels=False, slot=0.0)
TWO_TAGS = Outing({"T0": 0.4, "T1": -0.4}, has_wheels=False)
OUTINGS = {
    "plain": WHEELED,
    "returning anchors": BARE.but(as_packets=True, is_heard=lambda i, t: i < 3 or t % 20 < 18),
    "late ranges": WHEELED.but(radio_stamp=lambda t: t + 0.4),
    "very late ranges": WHEELED.but(radio_stamp=lambda t: t + 1.5),
    "ever later ranges": WHEELED.but(radio_stamp=lambda t: 1.01 * t),
    "late wheels": WHEELED.but(wheels_stamp=lambda t: t + 0.8),
    "ever later wheels": WHEELED.but(wheels_stamp=lambda t: 1.02 * t),
    "bursts": BARE.but(radio_stamp=in_bursts),
    "bursts of packets": BARE.but(radio_stamp=in_bursts, as_packets=True),
    "bursts with wheels": WHEELED.but(radio_stamp=in_bursts, slot=0.0),
    "stalls": BARE.but(radio_stamp=after_stalls),
    "unstated arm": WHEELED.but(arms={"": 0.5}, duration=120.0),
    "unstated side arm": WHEELED.but(arms={"": -0.2 + 0.3j}, duration=120.0),
    "mirrored file": WHEELED.but(handedness=-1),
    "two tags": TWO_TAGS,
    "two tags at rest": TWO_TAGS.but(rest=100.0, duration=30.0),
    "two tags with clocks": TWO_TAGS.but(settings={"clock_model": "running"}),
    "two tags with wheels": TWO_TAGS.but(has_wheels=True),
    "two tags in bursts": TWO_TAGS.but(radio_stamp=in_bursts, slot=0.0),
    "wheels that must not aid": WHEELED.but(settings={"odometry__aid": False}),
}
