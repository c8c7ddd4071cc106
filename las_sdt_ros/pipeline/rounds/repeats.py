"""Two-way ranges that are only the last one again."""

import math
from dataclasses import dataclass

from ..anchors import MAX_ANCHORS
from .screening import CheckedRound

# The speed (m/s) at which a range that should have changed by now goes out of date.
_SPEED = 1.0
# An anchor is named when its range is out of date by this many sigmas.
_FROZEN = 10.0


@dataclass(slots=True)
class _Range:
    value: float
    stamp: int  # at which it first came
    place: list[float]  # the receiver's then
    step: float = 0.0  # from the value before
    resolution: float = math.inf  # the smallest such step
    jitter: float = 0.0  # the usual difference between two such steps


class Repeats:
    """A repeated range measures the moment at which it first came, so its sigma grows.

    It grows by the distance driven since then, which leaves the rounded ranges of a resting robot
    their worth. Where noise is far above the rounding, no range stays the same for long, and it
    grows with time as well.
    """

    def __init__(self) -> None:
        self._ranges: dict[str, _Range] = {}
        self.frozen: list[str] = []

    def widen(self, checked: CheckedRound, place: list[float]) -> bool:
        """Widen a round's sigmas, and say if there were any. `place` is the last fix's, if any."""
        stamp, rows, found, self.frozen = checked.moment.stamp, checked.rows, False, []
        if len(self._ranges) > MAX_ANCHORS:
            self._ranges.clear()
        for i, row in enumerate(rows):
            last, step = self._ranges.get(row.id), 0.0
            if last is not None:
                step = row.toa - last.value
            if math.isnan(row.toa):
                continue
            if last is None:
                self._ranges[row.id] = _Range(row.toa, stamp, place)
            elif step:
                last.resolution = min(last.resolution, abs(step))
                last.jitter += 0.1 * (min(abs(step - last.step), row.toa_sigma) - last.jitter)
                last.value, last.stamp, last.place, last.step = row.toa, stamp, place, step
            else:
                last.place = last.place or place
                stale = math.dist(place, last.place) if place and last.place else 0.0
                if last.jitter > max(3 * last.resolution, row.toa_sigma / 10):
                    stale = max(stale, _SPEED * abs(stamp - last.stamp) * 1e-9)
                rows[i], found = row._replace(toa_sigma=math.hypot(row.toa_sigma, 5 * stale)), True
                self.frozen += [row.id] * (stale > _FROZEN * row.toa_sigma)
        return found
