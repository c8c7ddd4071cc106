"""A Doppler shift: ``(1 + scale) range_rate + k``."""

from ..belief.hypotheses import Hypothesis
from ..belief.labels import DOPPLER
from ..belief.state import Layout
from ..linalg import Array
from ..model import Receptions
from .sensor import Radio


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
