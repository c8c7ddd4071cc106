"""Starting points that need no guess."""

import math

import numpy as np

from ..linalg import Array, Matrix
from ..plane import Plane
from .problem import Problem


class Starts:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.plane = problem, Plane(problem.dimensions)
        self.roots: Array = np.zeros((2, 8))  # of the closed form, the likelier first
        # False when the second needs negative ranges, and so solves only the squared equations.
        self.second_is_real = False
        self.drift = 0.0
        self._moments = Matrix(problem.dimensions + 1)
        self._vectors = Matrix(problem.dimensions + 1)
        self._point: Array = np.zeros(8)
        self._centre: Array = np.zeros(4)
        self._right: Array = np.zeros(4)
        self._base: Array = np.zeros(4)

    def survey(self) -> None:
        """Find the anchors' plane, and a first drift."""
        problem, m = self.problem, self.problem.count
        self.plane.fit(problem.anchors, problem.weights, m)
        if problem.in_use(m, 2 * m):
            self.drift = self._mean(problem.values, m)
        elif problem.drift_row >= 0 and problem.weights[problem.drift_row] > 0:
            self.drift = problem.aided_drift
        else:
            time, toa = self._mean(problem.dt, 0), self._mean(problem.values, 0)
            both, squares = 0.0, 1e-30
            for i in range(m):
                weighted = problem.weights[i] * problem.weights[i] * (problem.dt[i] - time)
                both += weighted * (problem.values[i] - toa)
                squares += weighted * (problem.dt[i] - time)
            self.drift = both / squares if squares > 1e-20 else 0.0

    def _sigma(self) -> float:
        total, count = 0.0, 1e-300
        for i in range(self.problem.count):
            if self.problem.weights[i] > 0:
                total, count = total + 1.0 / self.problem.weights[i], count + 1
        return total / count

    def is_level(self) -> bool:
        """Whether the anchors are too near one plane, or in 2D one line, to tell its sides."""
        self.survey()
        return self.plane.is_flat(0, self._sigma())

    def is_line(self) -> bool:
        """Whether, after a survey in 3D, they are too near one line to tell the way round it."""
        return self.plane.is_flat(1, self._sigma())

    def hold_height(self, position: Array) -> None:
        """Add a prior for a receiver that is so near the plane that no row shows its height."""
        axis = 0
        for j in range(self.problem.dimensions):
            if abs(self.plane.axes.values[0][j]) > abs(self.plane.axes.values[0][axis]):
                axis = j
        self.problem.held = self.plane.blur(self._sigma())
        self.problem.add_prior(axis, position[axis], self.problem.held)
        self.problem.known -= 1

    def _mean(self, values: Array, first: int) -> float:
        total, precision = 0.0, 1e-300
        for i in range(first, first + self.problem.count):
            total += self.problem.weights[i] * self.problem.weights[i] * values[i]
            precision += self.problem.weights[i] * self.problem.weights[i]
        return total / precision

    def _at_epoch(self, i: int, own_doppler: bool) -> None:
        """Put in `_point` an anchor and its TOA, moved back along its Doppler or the drift."""
        problem, n, doppler = self.problem, self.problem.dimensions, self.problem.count + i
        rate = self.drift
        if own_doppler and problem.weights[doppler] > 0:
            rate = problem.values[doppler]
        for j in range(n):
            moved = problem.velocities[i, j] * problem.dt[i] * own_doppler
            self._point[j] = problem.anchors[i, j] - moved
        self._point[n] = problem.values[i] - rate * problem.dt[i]

    def closed_form(self, own_doppler: bool) -> None:
        """Position and offset from the TOAs at the epoch, by a form of Bancroft's method.

        With anchors and TOAs centred on their means, which also keeps a clock offset of 1e9 m out
        of the squares, ``(toa - b)^2 = |q - p|^2`` splits into linear equations in ``x = [p, -b]``
        and one quadratic, ``|p|^2 - b^2 = -mean(|q|^2 - toa^2)``. The linear ones fix all but
        their weakest direction, and the quadratic gives two places along that one. Coplanar
        anchors and the least number of anchors both empty just that direction.
        """
        n, moments, vectors = self.problem.dimensions, self._moments, self._vectors
        a, b, c = 1e-300, 0.0, self._gather(own_doppler)
        moments.diagonalise(vectors)
        for k in range(1, n + 1):
            along = 0.0
            for j in range(n + 1):
                along += self._right[j] * vectors.values[k][j]
            along /= 2 * moments.values[k][k] + 1e-14 * moments.values[n][n] + 1e-300
            for j in range(n + 1):
                self._base[j] += along * vectors.values[k][j]
        for j in range(n + 1):
            sign, weakest = 1.0 if j < n else -1.0, vectors.values[0][j]
            a += sign * weakest * weakest
            b += sign * weakest * self._base[j]
            c += sign * self._base[j] * self._base[j]
        # Noise can leave no real root. Its modulus then still gives a start on each side.
        # The roots are ordered by x[n], the mean range, so that an impossible one comes second.
        root = math.copysign(math.sqrt(abs(b * b - a * c)), vectors.values[0][n] * a)
        for k in range(2):
            for j in range(n + 1):
                x = self._base[j] + vectors.values[0][j] * ((-root if k else root) - b) / a
                self.roots[k][j] = self._centre[j] + (x if j < n else -x)
                self.roots[k][n + 1 + j] = 0.0 if j < n else self.drift
        self.second_is_real = self.roots[1][n] < self._centre[n]

    def _gather(self, own_doppler: bool) -> float:
        """Form the linear equations, and return the quadratic's constant."""
        problem, n, total, constant = self.problem, self.problem.dimensions, 1e-300, 0.0
        for j in range(n + 1):
            self._centre[j] = self._right[j] = self._base[j] = 0.0
        for i in range(problem.count):
            self._at_epoch(i, own_doppler)
            total += problem.weights[i] * problem.weights[i]
            share = problem.weights[i] * problem.weights[i] / total
            for j in range(n + 1):
                self._centre[j] += share * (self._point[j] - self._centre[j])
        self._moments.clear()
        for i in range(problem.count):
            self._at_epoch(i, own_doppler)
            share = problem.weights[i] * problem.weights[i] / total
            square = problem.anchors[i, 2] * problem.anchors[i, 2] if n == 2 else 0.0
            for j in range(n + 1):
                self._point[j] -= self._centre[j]
                square += self._point[j] * self._point[j] * (1.0 if j < n else -1.0)
            for j in range(n + 1):
                self._right[j] += share * square * self._point[j]
            self._moments.add_outer(self._point, share)
            constant += share * square
        return constant

    def scatter(self, which: int, state: Array) -> None:
        """One of 2 N + 1 still receivers around the anchors, for when the closed form misleads."""
        problem, n, plane = self.problem, self.problem.dimensions, self.plane
        radius = 2 * math.sqrt(abs(plane.spread.values[n - 1][n - 1]))
        # The last is nearly the centre, which itself may lie on a saddle in the anchors' plane.
        radius *= 0.02 if which == 2 * n else -1.0 if which % 2 else 1.0
        for j in range(n):
            state[j] = plane.centre[j] + radius * plane.axes.values[which // 2 % n][j]
            state[n + 1 + j] = 0.0
        state[n], state[2 * n + 1], total = 0.0, self.drift, 1e-300
        for i in range(problem.count):
            problem.look(i, state, 0.0)
            total += problem.weights[i] * problem.weights[i]
            offset = problem.values[i] - self.drift * problem.dt[i] - problem.range
            state[n] += problem.weights[i] * problem.weights[i] / total * (offset - state[n])

    def of_subsets(self, subsets: Array, drift: float) -> tuple[Array, Array]:
        """Both roots from each row of TOA weights, and how far each TOA lies from each root."""
        problem, n, m = self.problem, self.problem.dimensions, self.problem.count
        states, misfits = np.empty((2 * len(subsets), 8)), np.empty((2 * len(subsets), m))
        weights = problem.row_weights()
        kept, self.drift = weights[:m].copy(), drift
        for s in range(len(subsets)):
            weights[:m] = subsets[s]
            self.closed_form(True)
            for k in range(2):
                for j in range(8):
                    states[2 * s + k, j] = self.roots[k][j]
                for i in range(m):
                    self._at_epoch(i, True)
                    square = problem.anchors[i, 2] * problem.anchors[i, 2] if n == 2 else 0.0
                    for j in range(n):
                        apart = self._point[j] - self.roots[k][j]
                        square += apart * apart
                    misfit = self._point[n] - self.roots[k][n] - math.sqrt(square)
                    misfits[2 * s + k, i] = abs(misfit)
        weights[:m] = kept
        return np.asarray(states)[:, : problem.size], np.asarray(misfits)
