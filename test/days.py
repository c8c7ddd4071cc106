"""An owner's ordinary days and set-up mistakes, from plain geometry and not the tracker's model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from las_sdt_ros.analysis.scoring import Errors, rms
from las_sdt_ros.pipeline.anchors import Anchor, Anchors
from las_sdt_ros.pipeline.events import SECOND, Broadcast, Height, Reception
from las_sdt_ros.pipeline.localizer import Localizer
from las_sdt_ros.pipeline.settings import Settings

SLOT = 0.005
ROOM = ((0, 0, 2.4), (12, 9, 2.2), (12, 0, 2.5), (0, 9, 2.3))
HALL = ((0, 0, 2.4), (20, 12, 2.2), (20, 0, 2.5), (0, 12, 2.3), (10, 0, 2.6))
EIGHT = (*HALL, (10, 12, 2.1), (0, 6, 2.7), (20, 6, 2.0))
FLAT = {"dimensions": 2, "antenna_height": 0.5}


def roaming(low, high, speed=0.6):
    """A tag that stands for 2 s, and then swings about in a box."""
    low, high = np.array(low, dtype=float), np.array(high, dtype=float)

    def path(times, rng):
        reach, moved = (high - low) / 2, np.logaddexp(0, 2 * (times - 3))[:, None] / 2
        rates = speed / max(reach) * rng.uniform(0.6, 1.4, 3)
        return low + reach * (1 + np.sin(rates * moved + rng.uniform(0, 2 * np.pi, 3)))

    return path


def resting(low, high):
    return lambda times, rng: np.tile(rng.uniform(low, high), (len(times), 1))


def along_a_wall(times, rng):
    aside = rng.choice([-1, 1]) * (2.2 + 0.7 * np.sin(times / 9 + rng.uniform(0, 6)))
    return np.column_stack((5 + 1.2 * times, aside, np.full_like(times, 0.5)))


class Scored(NamedTuple):
    """Of the valid fixes of some runs."""

    rounds: int
    errors: Errors
    words: list[str]  # what each run's localizer said at its end

    @property
    def valid(self):
        return len(self.errors.time) / self.rounds

    @property
    def rmse(self):
        return rms(self.errors.horizontal)

    @property
    def height_rmse(self):
        return rms(self.errors.position[:, 2])

    @property
    def wild(self):
        """The share of all rounds with a valid fix that is over 6 sigmas wrong."""
        return np.sum(self.errors.nees > 36) / self.rounds

    @property
    def wild_heights(self):
        heights, variances = self.errors.position[:, 2], self.errors.covariance[:, 2, 2]
        return np.sum(heights**2 > 36 * variances) / self.rounds


@dataclass(frozen=True)
class Day:
    anchors: tuple
    path: Callable
    settings: dict = field(default_factory=dict)
    duration: float = 60.0
    rate: float = 10.0
    sigma: float = 0.05
    reach: float = np.inf
    # What becomes of the ranges, a row for each round: (ranges, times, places, rng) -> ranges.
    fault: Callable = lambda ranges, *_: ranges
    listed: Callable = lambda anchors, rng: anchors  # the anchors, as the user's file has them
    height: Callable | None = None  # what is published for the true height

    def but(self, **changes):
        return replace(self, **changes)

    def draw(self, seed):
        """The anchor file, the events, and the true place at each round's start."""
        rng, anchors = np.random.default_rng(seed), np.array(self.anchors, dtype=float)
        starts = np.arange(round(self.duration * self.rate)) / self.rate
        times = starts[:, None] + SLOT * np.arange(len(anchors))
        places = self.path(times.ravel(), rng).reshape(*times.shape, 3)
        distances = np.linalg.norm(places - anchors, axis=2)
        ranges = self.fault(rng.normal(distances, self.sigma), starts, places[:, 0], rng)
        if self.settings.get("clock_model") == "per_round":
            ranges = ranges + rng.uniform(0, 100, (len(starts), 1))
        heard = (distances < self.reach) & (rng.random(times.shape) > 0.02)
        events = []
        for k, start in enumerate(starts):
            if self.height:
                events.append(Height(round(start * SECOND), self.height(places[k, 0, 2], start), 0))
            slots = np.flatnonzero(heard[k])
            receptions = [
                Reception(f"A{i}", times[k, i].item(), ranges[k, i].item()) for i in slots
            ]
            if receptions:
                events.append(Broadcast(round(times[k, slots[0]] * SECOND), "", receptions))
        listed = self.listed(anchors.copy(), rng).tolist()
        file = Anchors(Anchor(f"A{i}", tuple(each)) for i, each in enumerate(listed))
        return file, events, (starts, places[:, 0])

    def run(self, seed, **settings):
        anchors, events, (starts, places) = self.draw(seed)
        settings = Settings(
            **{"mode": "tracking", "clock_model": "zero"} | self.settings | settings
        )
        fixes = []

        def keep(estimate):
            if estimate.valid:
                state, _, covariance = estimate.pose
                fixes.append((estimate.stamp / SECOND, *state[:3], *covariance[:3, :3].flat))

        localizer = Localizer(settings, anchors, keep)
        for event in events:
            localizer.feed(event)
        localizer.flush()
        table = np.reshape(fixes, (-1, 13))
        truth = np.column_stack([np.interp(table[:, 0], starts, axis) for axis in places.T])
        troubles = [f"{name}: {why}" for name, why in localizer.health.troubles().items()]
        words = "; ".join(
            filter(None, [localizer.last.fix.reason, *localizer.commentary.warnings, *troubles])
        )
        position, covariance = table[:, 1:4] - truth, table[:, 4:].reshape(-1, 3, 3)
        errors = Errors(table[:, 0], position, np.full_like(position, np.nan), covariance)
        return Scored(len(starts), errors, [words])

    def scored(self, seeds, **settings):
        return together(self.run(seed, **settings) for seed in seeds)


def together(runs):
    rounds, errors, words = zip(*runs, strict=True)
    columns = map(np.concatenate, zip(*errors, strict=True))
    return Scored(sum(rounds), Errors(*columns), [x for each in words for x in each])


def garbled(ranges, times, places, rng):
    return np.where(rng.random(ranges.shape) < 0.06, rng.uniform(0, 300, ranges.shape), ranges)


def unsynchronised(ranges, times, places, rng):
    """The first anchor misses most of the synchronisations, which come every 5 s."""
    late = rng.normal(1800, 30, 1000) * (rng.random(1000) < 0.8)
    ranges[:, 0] += late[(times // 5).astype(int)]
    return ranges


def one_way(ranges, times, places, rng):
    """A clock that drifts by about 1 ppm, and anchors with delays of their own."""
    heard = times[:, None] + SLOT * np.arange(ranges.shape[1])
    return ranges + 1000 + 400 * heard + rng.normal(0, 0.05, ranges.shape[1])


def among_racks(ranges, times, places, rng):
    """For stretches of some seconds, two paths in five read long by a varying amount."""
    stretches = (times[:, None] + rng.uniform(0, 12, ranges.shape[1])) // 12
    blocked = rng.random((int(stretches.max()) + 1, ranges.shape[1])) < 0.4
    blocked = np.take_along_axis(blocked, stretches.astype(int), axis=0) & (times[:, None] > 5)
    excess = rng.uniform(0.15, 0.7, ranges.shape[1]) + rng.exponential(0.15, ranges.shape)
    return ranges + blocked * excess


def grid(xs, ys, heights):
    places = [(x, y) for x in xs for y in ys]
    return tuple((*each, heights[i % len(heights)]) for i, each in enumerate(places))


_BY_DIFFERENCES = {"clock_model": "per_round"}
_CEILING = grid((0, 5, 10), (0, 8), [2.8])
_UNDER_CEILING = Day(
    _CEILING, roaming((2, 2, 1.5), (8, 6, 1.5)), {"max_height": 2.8}, rate=25.0, sigma=0.1
)
_IN_ROOM = Day(ROOM, roaming((2, 1.5, 0.5), (10, 7.5, 0.5)), FLAT)
IN_HALL = Day(HALL, roaming((3, 2, 0.5), (17, 10, 0.5), 0.8), FLAT)
_DIVE = Day(
    ((0, 0, -20), (60, 45, -19), (60, 0, -21), (0, 45, -18.5)),
    roaming((13, 8, -10), (45, 36, -1), 0.5),
    {"propagation_speed": 1500.0, "toa_sigma": 0.15},
    duration=180.0,
    rate=1.0,
    sigma=0.15,
)
DAYS = {
    "at rest": Day(
        (*ROOM, (6, -1, 0.3), (6, 10, 3.5)), resting((3, 2, 0.5), (9, 7, 1)), duration=300.0
    ),
    "under a ceiling": _UNDER_CEILING,
    "slowly under a ceiling": _UNDER_CEILING.but(path=roaming((2, 2, 1.5), (8, 6, 1.5), 0.1)),
    "fast under a ceiling": _UNDER_CEILING.but(path=roaming((2, 2, 1.5), (8, 6, 1.5), 2.0)),
    "on the floor": Day(
        grid((0, 5), (0, 4), [0]), roaming((1, 1, 0), (4, 3, 0), 0.3), duration=40.0, sigma=0.03
    ),
    "a slow kit": Day(ROOM, resting((2, 2, 0.5), (10, 7, 0.5)), duration=300.0, rate=0.1),
    "a tunnel": Day(
        tuple((40 * i, y, 2.5) for i, y in enumerate((0.03, -0.06, 0.0, 0.05, -0.02, 0.04))),
        along_a_wall,
        FLAT,
        duration=150.0,
        rate=1.0,
        sigma=0.1,
        reach=90.0,
        fault=garbled,
    ),
    "among racks": Day(
        grid((2, 20, 39, 58), (2, 14, 22, 34), (6.55, 6.35, 6.5, 6.7, 6.45, 6.6, 6.4)),
        roaming((5, 3, 0.4), (55, 33, 0.4), 0.8),
        duration=90.0,
        reach=27.0,
        fault=among_racks,
    ),
    "outside the anchors": Day(
        ((0, 0, 2.0), (4, 4, 2.1), (4, 0, 2.2), (0, 4, 1.9)),
        roaming((6.5, -2, 0.5), (7.8, 6, 0.5)),
        FLAT | _BY_DIFFERENCES,
        duration=90.0,
    ),
    "differences far below": Day(
        grid((0, 4, 8), (0, 6), [6.0]), roaming((2, 1, 0.5), (6, 5, 0.5)), _BY_DIFFERENCES
    ),
    "a running clock far below": Day(
        grid((0, 5), (0, 5), [2.5]),
        roaming((1, 1, 0.5), (4, 4, 0.5)),
        {"clock_model": "running"},
        duration=30.0,
        fault=one_way,
    ),
    "a missed sync": IN_HALL.but(settings=FLAT | _BY_DIFFERENCES, fault=unsynchronised),
    "a depth for a height": _DIVE.but(height=lambda z, time: -z),
}


def swapped(anchors, rng):
    pair = rng.choice(len(anchors), 2, replace=False)
    anchors[pair] = anchors[pair[::-1]]
    return anchors


def misplaced(anchors, rng):
    anchors[rng.integers(len(anchors)), rng.integers(2)] += rng.choice([-1, 1])
    return anchors


def unplaced(anchors, rng):
    anchors[rng.integers(1, len(anchors))] = 0
    return anchors


def own_offsets(ranges, times, places, rng):
    return ranges + rng.permutation([1.5, 0.6, -0.45, -1.5])


def corrupt_at_first(ranges, times, places, rng):
    ranges[0] += rng.normal(0, 2, ranges.shape[1])
    return ranges


MISTAKES = {
    "feet": _IN_ROOM.but(fault=lambda ranges, *_: ranges / 0.3048),
    "degrees": _IN_ROOM.but(listed=lambda anchors, _: anchors / (74e3, 111e3, 1) + (11.5, 48, 0)),
    "two of four swapped": _IN_ROOM.but(listed=swapped),
    "two of eight swapped": IN_HALL.but(anchors=EIGHT, listed=swapped),
    "a copied range": IN_HALL.but(fault=lambda ranges, *_: ranges[:, [0, 1, 2, 3, 3]]),
    "a wrong coordinate": _IN_ROOM.but(listed=misplaced),
    "an unplaced anchor": _IN_ROOM.but(listed=unplaced),
    "own offsets": _IN_ROOM.but(fault=own_offsets),
    "three long": Day(
        ((0, 0, 2.0), (3, 0, 1.4), (1.8, 4, 2.1)),
        roaming((0.6, 0.9, 0.5), (2.3, 3.2, 0.5), 0.3),
        FLAT,
        fault=lambda ranges, *_: ranges + 0.6,
    ),
    "a flat file": Day(
        grid((0, 7.2), (0, 5.4), [2.5]),
        roaming((1.7, 1.5, 0.5), (5.5, 4, 0.5), 0.4),
        {"dimensions": 2},
        listed=lambda anchors, _: anchors * (1, 1, 0),
    ),
}
CORRUPT_START = _IN_ROOM.but(fault=corrupt_at_first, duration=20.0)
