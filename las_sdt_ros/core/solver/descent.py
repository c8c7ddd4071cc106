"""Descent to the nearest minimum: the paper's Gauss-Newton steps, damped when one fails."""

import math

import numpy as np

from ..linalg import Array, Matrix
from .problem import Problem

_MOST_ITERATIONS = 80
# Stop when a step promises less than this fall in cost: it is then under a hundredth of a sigma.
_TOLERANCE = 1e-4


class Minimum:
    """A local minimum of a problem's cost."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.state: Array = np.zeros(8)
        self.information, self.covariance = Matrix(problem.size), Matrix(problem.size)
        self.cost, self.iterations, self.converged = math.nan, 0, False
        self.farthest, self.nearest = 0.0, 0.0  # of the anchors in use
        self._gradient: Array = np.zeros(8)
        self._step: Array = np.zeros(8)
        self._trial: Array = np.zeros(8)
        self._damped = Matrix(problem.size)

    def moments(self) -> tuple[Array, Array]:
        return np.array(self.state)[: self.problem.size], self.covariance.array()

    def descend_from(self, state: Array) -> None:
        for j in range(self.problem.size):
            self.state[j] = state[j]
        self.descend()

    def descend(self) -> None:
        """From `state`. No step that raises the cost is taken, so none can run away."""
        problem, damping, last_gain = self.problem, 0.0, 0.0
        problem.linearize(self.state)
        problem.accumulate()
        self._adopt()
        self.iterations, self.converged = 1, False
        while self.cost == self.cost and damping < 1e8 and self.iterations < _MOST_ITERATIONS:
            gain = self._propose(damping)
            # Damping shortens a step. Without it, a step that is far shorter than the last shows
            # that the next would be negligible.
            limit = _TOLERANCE * (0.01 if damping else min(max(last_gain, 1.0), 100.0))
            if gain < limit:
                for j in range(problem.size):
                    self.state[j] = self._trial[j]
                self.cost, self.converged = abs(self.cost - gain), True
                break
            problem.linearize(self._trial)
            problem.accumulate()
            if self.cost - problem.cost > 0.2 * gain:
                damping = 0.2 * damping if damping > 1e-8 else 0.0
            else:
                damping = 8 * damping + 1e-5
            if problem.cost <= self.cost:
                for j in range(problem.size):
                    self.state[j] = self._trial[j]
                self._adopt()
            self.iterations, last_gain = self.iterations + 1, gain
        if damping or not self.converged:
            self.information.factorise()
        self.information.invert(self.covariance)

    def _adopt(self) -> None:
        problem = self.problem
        self.information.copy_from(problem.normal)
        self.cost, self.farthest, self.nearest = problem.cost, problem.farthest, problem.nearest
        for j in range(problem.size):
            self._gradient[j] = problem.gradient[j]

    def _propose(self, damping: float) -> float:
        """Put the next step's end in `_trial`, and return the fall in cost that it promises."""
        matrix = self.information
        if damping:
            matrix = self._damped
            matrix.copy_from(self.information)
            self._damp(0, damping)
            self._damp(self.problem.dimensions + 1, damping)
        matrix.factorise()
        gain = matrix.solve(self._gradient, self._step)
        for j in range(matrix.size):
            self._trial[j] = self.state[j] + self._step[j]
        return gain

    def _damp(self, first: int, damping: float) -> None:
        """Levenberg-Marquardt, equal on the axes of `p` or `v` so that none is favoured.

        The clock enters the model linearly, and gets only enough to keep the matrix regular.
        """
        clock, trace = first + self.problem.dimensions, 1e-9
        for j in range(first, clock):
            trace += self._damped.values[j][j]
        for j in range(first, clock):
            self._damped.values[j][j] += damping * trace
        self._damped.values[clock][clock] *= 1.0 + 1e-6 * damping
        self._damped.values[clock][clock] += 1e-15 * damping

    def position_variance(self) -> float:
        total = 0.0
        for j in range(self.problem.dimensions):
            total += self.covariance.values[j][j]
        return total

    def has_full_rank(self) -> bool:
        """A larger inflation of the variances leaves no digits in the inverse."""
        total = 0.0
        for j in range(self.problem.size):
            total += self.covariance.values[j][j] * self.information.values[j][j]
        return total < 1e12
