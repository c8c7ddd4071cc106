"""The odometry CSV: the twist of the base frame, one sample a row."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from pathlib import Path

from ...pipeline.events import SECOND, Broadcast, Event, Odometry
from ...pipeline.frames.geometry import NOWHERE, UNTURNED
from ...pipeline.frames.odometry import UNUSED
from .ordering import SAMPLE
from .table import Table

_AXES = ("vx", "vy", "vz", "yaw_rate")
_SIGMAS = tuple(f"sigma_{name}" for name in _AXES)


def read_odometry(path: Path) -> Iterator[Odometry]:
    """In the order of time, whatever the order of the rows."""
    samples = _samples(path)
    first = list(islice(samples, SAMPLE))
    if 4 * sum(b.stamp < a.stamp for a, b in pairwise(first)) > len(first):
        return iter(sorted([*first, *samples], key=lambda each: each.stamp))
    return chain(first, samples)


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


def interleaved(events: Iterable[Event], odometry: Iterator[Odometry]) -> Iterator[Event]:
    """As they would have arrived live: each round after the odometry of its last reception."""
    sample = next(odometry, None)
    for event in events:
        end = getattr(event, "stamp", None)
        if isinstance(event, Broadcast):
            times = [each.radio_time for each in event.receptions] or [0.0]
            span = max(times) - min(times)
            end = event.stamp + (round(span * SECOND) if span < 600 else 0)
        while sample is not None and end is not None and sample.stamp <= end + SECOND // 100_000:
            yield sample
            sample = next(odometry, None)
        yield event
