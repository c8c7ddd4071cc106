"""What is measured, as one innovation and one row of the Jacobian.

With `range` and `range_rate` as in `Receptions.look`, and `sigma` the anchor's usual one::

    toa     = (1 + scale) range + b + sigma (delay + multipath)     and the excess, while blocked
    doppler = (1 + scale) range_rate + k
"""

import numpy as np

from ..belief.hypotheses import Hypothesis
from ..belief.labels import AID, DOPPLER, PATH
from ..belief.noise import WhiteNoise
from ..belief.state import Layout
from ..blocks.paths import Paths
from ..linalg import Array
from ..model import Receptions

# An aid is faulty once it has disagreed for this many rounds.
_FAULTY = 3
# It is trusted again when it has agreed for as many as it disagreed, or else for this many.
_MOST_STRIKES = 600


class Sensor:
    def __init__(self, layout: Layout, kind: int) -> None:
        self.layout, self.kind = layout, kind
        self.slot = -1  # of the anchor whose path it has just measured, if it has one

    def measure(self, i: int, point: Array, spread: float, hypothesis: Hypothesis) -> bool:
        """Fill the hypothesis's row for reception `i`, or say that there is no measurement.

        `point` stands in for the state's ``[p, b, v, k, scale]``, and `spread` is the mean squared
        distance that the position may lie from it.
        """
        return False


class Radio(Sensor):
    def __init__(self, layout: Layout, kind: int, receptions: Receptions, least: float) -> None:
        Sensor.__init__(self, layout, kind)
        self.receptions, self.white = receptions, WhiteNoise(least)
        self._true: Array = np.zeros(8)

    def look(self, i: int, point: Array, spread: float) -> float:
        """Returns the squared angle by which the line of sight may swing."""
        layout, shrink = self.layout, 1.0 / (1.0 + point[self.layout.scale])
        for j in range(layout.dimensions):
            self._true[j] = layout.origin[j] + (point[j] - layout.origin[j]) * shrink
            self._true[layout.velocity + j] = point[layout.velocity + j] * shrink
        self.receptions.look(i, self._true, 0.0)
        return spread / (self.receptions.range * self.receptions.range + spread)


class Toa(Radio):
    def __init__(self, layout: Layout, receptions: Receptions, paths: Paths) -> None:
        Radio.__init__(self, layout, PATH, receptions, 0.6)
        self._paths = paths

    def measure(self, i: int, point: Array, spread: float, hypothesis: Hypothesis) -> bool:
        layout, seen, paths, row = self.layout, self.receptions, self._paths, hypothesis.row
        if not seen.weights[i]:
            return False
        swing, stated = self.look(i, point, spread), 1.0 / (seen.weights[i] * seen.weights[i])
        row.innovation = seen.values[i] - point[layout.offset]
        row.innovation -= (1.0 + point[layout.scale]) * seen.range
        by_scale = seen.range
        row.clear()
        for j in range(layout.dimensions):
            row.add(j, seen.sight[j])
            by_scale -= seen.sight[j] * (self._true[j] - layout.origin[j])
        row.add(layout.offset, 1.0)
        row.add(layout.scale, by_scale)
        # The second term is the error of the linearisation.
        row.noise = self.white.variance * stated + spread * swing / 4
        self.slot = paths.slots[i]
        if self.slot < 0:
            row.noise += (paths.delay + paths.multipath) * stated
            return True
        at, sigma = paths.index(self.slot), paths.sigmas[self.slot]
        row.add(at, sigma)
        row.add(at + 1, sigma)
        row.innovation -= paths.lasting(hypothesis, self.slot)
        return True


class Doppler(Radio):
    def __init__(self, layout: Layout, receptions: Receptions) -> None:
        Radio.__init__(self, layout, DOPPLER, receptions, 1.0)

    def measure(self, i: int, point: Array, spread: float, hypothesis: Hypothesis) -> bool:
        layout, seen, row = self.layout, self.receptions, hypothesis.row
        weight = seen.weights[seen.count + i]
        if not weight:
            return False
        swing, by_scale, speed = self.look(i, point, spread), 0.0, 0.0
        row.clear()
        for j in range(layout.dimensions):
            velocity = self._true[layout.velocity + j]
            row.add(j, seen.turn[j])
            row.add(layout.velocity + j, seen.sight[j])
            by_scale -= seen.turn[j] * (self._true[j] - layout.origin[j]) + seen.sight[j] * velocity
            speed += velocity * velocity
        row.add(layout.drift, 1.0)
        row.add(layout.scale, seen.range_rate + by_scale)
        row.innovation = seen.values[seen.count + i] - point[layout.drift]
        row.innovation -= (1.0 + point[layout.scale]) * seen.range_rate
        row.noise = self.white.variance / (weight * weight) + speed * swing * swing / 4
        return True


class Aid(Sensor):
    """A direct reading of the drift or of a coordinate, at a round's first reception."""

    def __init__(self, layout: Layout, index: int) -> None:
        Sensor.__init__(self, layout, AID)
        self._index, self.mean, self.variance = index, 0.0, 0.0
        self.strikes = 0  # the rounds in which it disagreed with the track, less those since

    def is_faulty(self) -> bool:
        """It is then only compared with the track, which it would drag off if it were weighed."""
        return self.strikes >= _FAULTY

    def tally(self, agrees: bool) -> None:
        self.strikes = max(self.strikes - 1, 0) if agrees else min(self.strikes + 1, _MOST_STRIKES)

    def distrust(self) -> None:
        self.strikes = max(self.strikes, _MOST_STRIKES // 10)

    def measure(self, i: int, point: Array, spread: float, hypothesis: Hypothesis) -> bool:
        layout, index, row = self.layout, self._index, hypothesis.row
        if i or not self.variance > 0:
            return False
        is_place = index < layout.dimensions
        origin = layout.origin[index] if is_place else 0.0
        shrink = 1.0 / (1.0 + point[layout.scale] * is_place)
        row.clear()
        row.add(index, shrink)
        row.add(layout.scale, -(point[index] - origin) * shrink * shrink * is_place)
        row.innovation, row.noise = (
            self.mean - origin - (point[index] - origin) * shrink,
            self.variance,
        )
        return True
