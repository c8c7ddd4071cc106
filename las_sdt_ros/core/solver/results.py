"""Where a search writes its fixes."""

from math import nan

import numpy as np

from ..fix import Fix
from ..verdict import TOO_FEW
from .descent import Minimum


class Results:
    """A batch's `fix`, with views of its fields that the compiled loops can write."""

    def __init__(self, rounds: int, size: int, anchors: int) -> None:
        moments = np.empty((rounds, size)), np.empty((rounds, size, size))
        rows = np.empty((2, rounds, 2 * anchors))
        self.fix = fix = Fix(*moments, *rows)
        fix.chi_square, fix.noise_factor = np.empty((2, rounds))
        fix.code, fix.iterations, fix.degrees_of_freedom = np.empty((3, rounds), dtype=np.intc)
        fix.velocity_used, fix.drift_used = np.empty((2, rounds), dtype=bool)
        self._states, self._covariances = moments
        self._residuals, self._trust = rows
        self._costs, self._factors, self._codes = fix.chi_square, fix.noise_factor, fix.code
        self._iterations, self._freedoms = fix.iterations, fix.degrees_of_freedom
        self._velocities, self._drifts = fix.velocity_used.view("B"), fix.drift_used.view("B")

    def write(self, k: int, best: Minimum, code: int, noise_factor: float) -> None:
        problem, blank = best.problem, nan if code == TOO_FEW else 0.0
        fits = self._states.shape[1] == problem.size and self._trust.shape[1] == 2 * problem.count
        if not (fits and 0 <= k < self._states.shape[0]):
            raise ValueError("the results have no room for this fix")
        self._codes[k], self._iterations[k], self._costs[k] = code, best.iterations, best.cost
        self._freedoms[k] = problem.in_use(0, problem.rows) - problem.size
        self._factors[k] = noise_factor
        self._velocities[k] = problem.in_use(problem.velocity_row, problem.velocity_row + 1)
        self._drifts[k] = problem.in_use(problem.drift_row, problem.drift_row + 1)
        for i in range(problem.size):
            self._states[k, i] = best.state[i] + blank
            for j in range(problem.size):
                self._covariances[k, i, j] = best.covariance.values[i][j] + blank
        problem.linearize(best.state)
        for row in range(2 * problem.count):
            self._residuals[k, row] = problem.system[row, 8] + blank if problem.given[row] else nan
            self._trust[k, row] = problem.weights[row] > 0

    def first(self) -> Fix:
        """A copy of the first round's, so that the results can be used again."""
        batch = self.fix
        arrays = batch.state, batch.covariance, batch.residuals, batch.trust
        fix = Fix(*[each[0].copy() for each in arrays])
        fix.code, fix.iterations = int(self._codes[0]), int(self._iterations[0])
        fix.chi_square, fix.noise_factor = float(self._costs[0]), float(self._factors[0])
        fix.degrees_of_freedom = int(self._freedoms[0])
        fix.velocity_used, fix.drift_used = bool(self._velocities[0]), bool(self._drifts[0])
        return fix
