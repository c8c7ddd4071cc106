"""The one weighted least squares problem behind every estimator."""

import math

import numpy as np

from ..linalg import Array, Matrix
from ..model import Receptions
from ..table import LARGEST


class Problem(Receptions):
    """Measurements and Gaussian priors as weighted rows: M TOAs, M Dopplers, then the priors.

    A row that is missing or rejected has weight zero, so dropping a measurement and dropping an
    aid are the same operation.
    """

    def __init__(self, dimensions: int) -> None:
        Receptions.__init__(self, dimensions)
        self.size, self.rows = 2 * dimensions + 2, 0
        self.known = 0  # priors on the position or the offset; each stands in for an anchor
        self.velocity_row, self.drift_row = -1, -1  # of the aids, if there are any
        self.aided_drift = 0.0
        self.held = 0.0  # the variance of a prior that holds the receiver near the anchors' plane
        self._priors: Array = np.zeros((16, 9))  # a whitened row of the Jacobian, and its mean
        self._block: Array = np.zeros((3, 3))
        self._row: Array = np.zeros(8)
        # Of the last linearisation:
        self.normal, self.cost, self.farthest, self.nearest = Matrix(self.size), 0.0, 0.0, 0.0
        self.gradient: Array = np.zeros(8)
        self.system = np.zeros((0, 9))  # each row of the paper's G, and in column 8 its residual

    def load(self, table: Array, first: int, count: int) -> None:
        Receptions.load(self, table, first, count)
        self.rows, self.known, self.velocity_row, self.drift_row = 2 * count, 0, -1, -1
        self.held = 0.0
        if self.system.shape[0] < self.weights.shape[0]:
            self.system = np.zeros((self.weights.shape[0], 9))

    def pose(
        self, table: Array, m: int, velocity: Array | None, drift: Array | None, k: int
    ) -> None:
        """Become round `k` of a batch with `m` anchors. The aids have a row for each round."""
        self.load(table, k * m, m)
        if velocity is not None:
            self.add_velocity(velocity, k)
        if drift is not None:
            if drift.shape[1] != 2 or not 0 <= k < drift.shape[0]:
                raise ValueError("the table does not hold this drift")
            self.add_drift(drift[k, 0], drift[k, 1])

    def add_prior(self, index: int, mean: float, variance: float) -> int:
        """On one element of the state. Returns its row."""
        prior = self.rows - 2 * self.count
        if prior == 16 or not 0 <= index < self.size:
            raise ValueError("there is no room for this prior")
        usable = abs(mean) < LARGEST and variance >= 0
        # An aid that claims to be exact, or to know nothing, must still have a finite weight.
        weight = 1 / math.sqrt(min(variance, 1e14) + 1e-14) if usable else 0.0
        for j in range(8):
            self._priors[prior][j] = weight * (j == index)
        self._priors[prior][8], self.weights[self.rows] = weight * mean if usable else 0.0, usable
        self.rows += 1
        self.known += usable and index <= self.dimensions
        return self.rows - 1

    def add_drift(self, drift: float, variance: float) -> None:
        self.drift_row, self.aided_drift = self.add_prior(self.size - 1, drift, variance), drift

    def add_velocity(self, aids: Array, row: int) -> None:
        """The row holds the velocity and then its covariance. Each axis is given the earlier."""
        n, first = self.dimensions, self.rows - 2 * self.count
        if aids.shape[1] != n + n * n or not 0 <= row < aids.shape[0]:
            raise ValueError("the table does not hold this velocity")
        self.velocity_row = self.rows
        for i in range(n):
            for j in range(i + 1):
                total = aids[row, n + n * i + j]
                for k in range(j):
                    total -= self._block[i][k] * self._block[j][k]
                if j < i:
                    self._block[i][j] = total * self._priors[first + j][n + 1 + j]
            self.add_prior(n + 1 + i, aids[row, i], total)
            weight = self._priors[first + i][n + 1 + i]
            for j in range(i):
                for k in range(9):
                    self._priors[first + i][k] -= (
                        weight * self._block[i][j] * self._priors[first + j][k]
                    )
        if self.in_use(self.velocity_row, self.rows) < n:
            for i in range(n):
                self.weights[self.velocity_row + i] = 0.0

    def linearize(self, state: Array) -> None:
        """Fill `system`."""
        n, m = self.dimensions, self.count
        offset, drift = state[n], state[2 * n + 1]
        self.farthest, self.nearest = 0.0, LARGEST
        for i in range(m):
            dt = self.dt[i]
            self.look(i, state, dt)
            for j in range(n):
                sight, turn = self.sight[j], self.turn[j]
                self.system[i, j], self.system[m + i, j] = sight, turn
                self.system[i, n + 1 + j] = sight * dt
                self.system[m + i, n + 1 + j] = turn * dt + sight
            self.system[i, n], self.system[m + i, n] = 1.0, 0.0
            self.system[i, 2 * n + 1], self.system[m + i, 2 * n + 1] = dt, 1.0
            # The offset goes first: it can be 1e9 m, and this difference is exact.
            self.system[i, 8] = self.values[i] - offset - drift * dt - self.range
            self.system[m + i, 8] = self.values[m + i] - drift - self.range_rate
            if self.weights[i] + self.weights[m + i] > 0:
                self.farthest = max(self.farthest, self.range)
                self.nearest = min(self.nearest, self.range)
        for row in range(2 * m, self.rows):
            self.system[row, 8] = self._priors[row - 2 * m][8]
            for j in range(self.size):
                self.system[row, j] = self._priors[row - 2 * m][j]
                self.system[row, 8] -= self.system[row, j] * state[j]

    def accumulate(self) -> None:
        """The normal equations of `system`."""
        self.normal.clear()
        self.cost = 0.0
        for j in range(8):
            self.gradient[j] = 0.0
        for row in range(self.rows):
            if self.weights[row] > 0:
                precision, residual = self.weights[row] * self.weights[row], self.system[row, 8]
                self.cost += precision * residual * residual
                for j in range(8):
                    self._row[j] = self.system[row, j]
                    self.gradient[j] += precision * residual * self._row[j]
                self.normal.add_outer(self._row, precision)

    def at(self, state: Array) -> Array:
        """The unweighted Jacobian at a state, with the residuals as one more column."""
        for j in range(self.size):
            self._row[j] = state[j]
        self.linearize(self._row)
        return np.asarray(self.system)[: self.rows, [*range(self.size), 8]]

    def at_each(
        self, m: int, table: Array, velocity: Array | None, drift: Array | None, states: Array
    ) -> tuple[Array, Array]:
        """As `at` for each round of a batch, and the weights of their rows."""
        count, size = states.shape[0], self.size
        if states.shape[1] != size:
            raise ValueError(f"a state has {size} elements")
        rows = 2 * m + self.dimensions * (velocity is not None) + (drift is not None)
        systems, weights = np.empty((count, rows, size + 1)), np.empty((count, rows))
        for k in range(count):
            self.pose(table, m, velocity, drift, k)
            for j in range(size):
                self._row[j] = states[k, j]
            self.linearize(self._row)
            for row in range(rows):
                weights[k, row] = self.weights[row]
                for j in range(size + 1):
                    systems[k, row, j] = self.system[row, j if j < size else 8]
        return np.asarray(systems), np.asarray(weights)

    def row_weights(self) -> Array:
        """A view, through which rows can be excluded."""
        return np.asarray(self.weights)[: self.rows]
