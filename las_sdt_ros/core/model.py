"""The paper's measurement model. The state is ``[p, b, v, k]``, with `b` in metres."""

import math

import numpy as np

from .linalg import Array
from .table import COLUMNS, DOPPLER, DOPPLER_SIGMA, DT, LARGEST, TOA, TOA_SIGMA, VX, X


class Receptions:
    """One round's measurements. Rows 0 to M - 1 are its TOAs, and the next M its Dopplers."""

    def __init__(self, dimensions: int) -> None:
        if dimensions not in (2, 3):
            raise ValueError(f"there are 2 or 3 dimensions, not {dimensions}")
        self.dimensions, self.count = dimensions, 0
        self._reserve(16)
        self.range, self.range_rate = 0.0, 0.0
        self.sight: Array = np.zeros(3)
        self.turn: Array = np.zeros(3)
        self._still: Array = np.zeros(8)

    def _reserve(self, count: int) -> None:
        self.anchors, self.velocities = np.zeros((count, 3)), np.zeros((count, 3))
        self.dt, self.values = np.zeros(count), np.zeros(2 * count)
        # One over sigma; 0 for what is missing or excluded. A problem appends its priors'.
        self.weights = np.zeros(2 * count + 16)
        self.given = np.zeros(2 * count)  # likewise, before anything was excluded

    def load(self, table: Array, first: int, count: int) -> None:
        """Take some rows of a table. What is not a sane number is missing."""
        if table.shape[1] != COLUMNS or not 0 <= first <= first + count <= table.shape[0]:
            raise ValueError("the table does not hold these receptions")
        if count > self.dt.shape[0]:
            self._reserve(count)
        self.count = count
        for i in range(count):
            row, size = first + i, 0.0
            for j in range(DT + 1):
                size += abs(table[row, j])
            placed = size < LARGEST
            for j in range(3):
                self.anchors[i, j] = table[row, X + j] if placed else 0.0
                self.velocities[i, j] = table[row, VX + j] if placed else 0.0
            self.dt[i] = table[row, DT] if placed else 0.0
            self._set(i, table[row, TOA], table[row, TOA_SIGMA] * placed)
            self._set(count + i, table[row, DOPPLER], table[row, DOPPLER_SIGMA] * placed)

    def _set(self, row: int, value: float, sigma: float) -> None:
        usable = abs(value) < LARGEST and 1e-12 <= sigma < LARGEST
        self.values[row], self.weights[row] = value if usable else 0.0, 1 / sigma if usable else 0.0
        self.given[row] = self.weights[row]

    def span(self) -> float:
        """Seconds from the first reception to the last."""
        first, last = LARGEST, -LARGEST
        for i in range(self.count):
            first, last = min(first, self.dt[i]), max(last, self.dt[i])
        return max(last - first, 0.0)

    def in_use(self, first: int, stop: int) -> int:
        """How many of these rows have a weight."""
        total = 0
        for row in range(max(first, 0), min(stop, self.weights.shape[0])):
            total += self.weights[row] > 0
        return total

    def in_order(self) -> list[int]:
        """The receptions that hold a measurement, by their times."""
        heard = []
        for i in range(self.count):
            if self.weights[i] + self.weights[self.count + i] > 0:
                heard.append((self.dt[i], i))
        return [i for _, i in sorted(heard)]

    def look(self, i: int, state: Array, dt: float) -> None:
        """The geometry of reception `i`, for a receiver that was in `state` `dt` before it.

        For an anchor at `q` with velocity `u`::

            r = p + v dt - q          sight = r / |r|
            toa     = |r| + b + k dt              metres
            doppler = sight . (v - u) + k         m/s, positive when receding

        `sight` and `turn` are the derivatives of the range and of its rate by the position.
        """
        n, squared, closing = self.dimensions, 1e-12, 0.0
        for j in range(3):
            velocity = state[n + 1 + j] if j < n else 0.0
            offset = (state[j] + velocity * dt if j < n else 0.0) - self.anchors[i, j]
            self.sight[j], self.turn[j] = offset, velocity - self.velocities[i, j]
            squared += offset * offset
            closing += offset * self.turn[j]
        self.range = math.sqrt(squared)
        inverse = 1.0 / self.range
        self.range_rate = closing * inverse
        for j in range(3):
            self.sight[j] *= inverse
            self.turn[j] = (self.turn[j] - self.range_rate * self.sight[j]) * inverse

    def sweep(self, anchors: Array, antennas: Array, seen: Array) -> None:
        """`look` for many pairs of places, in 3D. A row of `seen` gets the sight and the range."""
        shapes = anchors.shape[1] == antennas.shape[1] == 3 and seen.shape[1] == 4
        if not (shapes and anchors.shape[0] == antennas.shape[0] == seen.shape[0]):
            raise ValueError("there must be a row for each pair")
        for row in range(seen.shape[0]):
            for j in range(3):
                self.anchors[0, j], self._still[j] = anchors[row, j], antennas[row, j]
            self.look(0, self._still, 0.0)
            for j in range(3):
                seen[row, j] = self.sight[j]
            seen[row, 3] = self.range


def transition(size: int, elapsed: float) -> Array:
    """The matrix that moves a state on at constant velocity and drift."""
    return np.eye(size) + elapsed * np.eye(size, k=size // 2)
