"""What every sensor does, and what the two of the radio share."""

import numpy as np

from ..belief.hypotheses import Hypothesis
from ..belief.noise import WhiteNoise
from ..belief.state import Layout
from ..linalg import Array
from ..model import Receptions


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
