"""Two-way ranges that are only the last one again."""

import math
from dataclasses import dataclass

from ...core.table import TOA, TOA_SIGMA, usual_sigma
from ..anchors import MAX_ANCHORS
from .checked import CheckedRound

# The speed (m/s) at which a range that should have changed by now goes out of date.
_SPEED = 1.0
# An anchor is named when its range is out of date by this many sigmas.
_FROZEN = 10.0


@dataclass(slots=True)
class _LastRange:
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
        self._ranges: dict[str, _LastRange] = {}
        self.frozen: list[str] = []

    def widen(self, checked: CheckedRound, place: list[float]) -> None:
        """Widen a round's sigmas. `place` is the last fix's, if there is one."""
        stamp, self.frozen = checked.stamp, []
        if len(self._ranges) > MAX_ANCHORS:
            self._ranges.clear()
        columns = checked.table[:, TOA : TOA_SIGMA + 1].tolist()
        for i, (name, (toa, sigma)) in enumerate(zip(checked.ids, columns, strict=True)):
            if math.isnan(toa):
                continue
            if (last := self._ranges.get(name)) is None:
                self._ranges[name] = _LastRange(toa, stamp, place)
            elif step := toa - last.value:
                last.resolution = min(last.resolution, abs(step))
                last.jitter += 0.1 * (min(abs(step - last.step), sigma) - last.jitter)
                last.value, last.stamp, last.place, last.step = toa, stamp, place, step
            else:
                last.place = last.place or place
                stale = math.dist(place, last.place) if place and last.place else 0.0
                if last.jitter > max(3 * last.resolution, sigma / 10):
                    stale = max(stale, _SPEED * abs(stamp - last.stamp) * 1e-9)
                checked.table[i, TOA_SIGMA], checked.repeats = math.hypot(sigma, 5 * stale), True
                self.frozen += [name] * (stale > _FROZEN * sigma)
        if checked.repeats:
            checked.toa_sigma = usual_sigma(checked.table)
