"""Where a round's measurements are linearised."""

import numpy as np

from ..belief.hypotheses import Hypothesis
from ..belief.labels import PATH
from ..belief.state import Layout
from ..linalg import Array
from ..sensors.sensor import Sensor
from .pivot import Pivot


class Course:
    """At each hypothesis's own estimate, or once it is set, on the cubic between the round's ends.

    Its block of states is a copy of ``[p, b, v, k]`` from the round's first reception, which the
    later ones go on correcting.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self.start = layout, layout.claim(layout.scale)
        self.is_set, self.span, self.spread, self.walk = False, 0.0, 0.0, 0.0
        self.first: Array = np.zeros(9)
        self.last: Array = np.zeros(9)
        self.pivot = Pivot(layout.dimensions)
        self._point: Array = np.zeros(9)
        self._pivoted: Array = np.zeros(9)

    def mark(self, hypothesis: Hypothesis) -> None:
        """Copy the present into the block."""
        for j in range(self._layout.scale):
            hypothesis.duplicate(self.start + j, j)

    def spread_of(self, hypothesis: Hypothesis, first: int) -> float:
        total = 0.0
        for j in range(first, first + self._layout.dimensions):
            total += hypothesis.covariance[j, j]
        return max(total, 0.0)

    def straighten(self, hypothesis: Hypothesis) -> None:
        """Take the straight line that a hypothesis predicts from the round's start."""
        layout = self._layout
        for j in range(layout.scale + 1):
            rate = hypothesis.mean[layout.velocity + j] if j <= layout.offset else 0.0
            self.first[j], self.last[j] = hypothesis.mean[j], hypothesis.mean[j] + rate * self.span
        self.spread = self.spread_of(hypothesis, 0)

    def follow(self, hypothesis: Hypothesis) -> float:
        """Set it to what a hypothesis has made of the round. Returns how far that is, squared."""
        layout, moved = self._layout, 0.0
        spread = self.spread_of(hypothesis, self.start)
        for j in range(layout.scale + 1):
            first = hypothesis.mean[self.start + j if j < layout.scale else j]
            moved += (first - self.first[j]) * (first - self.first[j]) * (j < layout.dimensions)
            self.first[j], self.last[j] = first, hypothesis.mean[j]
        change, self.spread, self.is_set = abs(spread - self.spread), spread + moved / 4, True
        return moved + change

    def measure(self, sensor: Sensor, i: int, dt: float, hypothesis: Hypothesis) -> bool:
        """Fill the row of a hypothesis that has come to reception `i`, `dt` into the round."""
        scale, row = self._layout.scale, hypothesis.row
        if not self.is_set:
            for j in range(scale + 1):
                self._point[j] = hypothesis.mean[j]
            return self._measure(sensor, i, self.spread_of(hypothesis, 0), hypothesis)
        if not self.measure_on(sensor, i, dt, hypothesis):
            return False
        for a in range(row.count):
            if row.indices[a] <= scale:
                apart = hypothesis.mean[row.indices[a]] - self._point[row.indices[a]]
                row.innovation -= row.values[a] * apart
        return True

    def measure_on(self, sensor: Sensor, i: int, dt: float, hypothesis: Hypothesis) -> bool:
        """Likewise, but the innovation is from the cubic itself."""
        layout, span = self._layout, self.span or 1.0
        s, bridge = dt / span, dt * (span - dt) / span
        for j in range(layout.offset + 1):
            rate, last_rate = self.first[layout.velocity + j], self.last[layout.velocity + j]
            off, turn = self.last[j] - self.first[j] - rate * self.span, last_rate - rate
            bend = s * s * ((3 - 2 * s) * off + (s - 1) * span * turn)
            self._point[j] = self.first[j] + rate * dt + bend
            self._point[layout.velocity + j] = rate + s * (
                6 * (1 - s) * off / span + (3 * s - 2) * turn
            )
        self._point[layout.scale] = self.last[layout.scale]
        spread = self.spread + self.walk * abs(bridge) * bridge * bridge
        return self._measure(sensor, i, spread, hypothesis)

    def _measure(self, sensor: Sensor, i: int, spread: float, hypothesis: Hypothesis) -> bool:
        """The innovation at `_point`, and a path's Jacobian at the pivot."""
        if not sensor.measure(i, self._point, spread, hypothesis):
            return False
        if sensor.kind != PATH:
            return True
        innovation = hypothesis.row.innovation
        for j in range(self._layout.scale + 1):
            self._pivoted[j] = self._point[j]
        for j in range(self._layout.dimensions):
            self._pivoted[j] = self.pivot.near(j, self._point[j])
        sensor.measure(i, self._pivoted, spread, hypothesis)
        hypothesis.row.innovation = innovation
        return True

    def to_map(self, hypothesis: Hypothesis) -> None:
        """Put the block's lengths in true metres."""
        layout, row = self._layout, hypothesis.row
        shrink = 1.0 / (1.0 + hypothesis.mean[layout.scale])
        for j in range(layout.scale):
            if j != layout.offset and j != layout.drift:
                origin = layout.origin[j] if j < layout.offset else 0.0
                length = (hypothesis.mean[self.start + j] - origin) * shrink
                row.clear()
                row.add(self.start + j, shrink)
                row.add(layout.scale, -length * shrink)
                hypothesis.assign(self.start + j, row, origin + length, 0.0)
