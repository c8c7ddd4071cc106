"""The search for the best minimum, and for a rival that makes it ambiguous."""

import math
from math import inf, nan

import numpy as np

from ..linalg import Array, Matrix
from ..verdict import (
    AMBIGUOUS,
    LINEAR_LIMIT,
    LOST_RANK,
    NOT_CONVERGED,
    OUT_OF_BOUNDS,
    POOR_GEOMETRY,
    SURE,
    TOO_FEW,
    VALID,
)
from .descent import Minimum
from .problem import Problem
from .results import Results
from .starts import Starts

# A minimum within this cost of the best is a rival. Noise favours a wrong one by more than this
# in at most one round in 10,000, whatever the geometry.
_RIVAL_COST = 14.0


def chi_square_limit(freedom: int, sigmas: float) -> float:
    """The cost that is as rare as a normal value beyond `sigmas` (Wilson and Hilferty)."""
    spread = 2.0 / (9 * max(freedom, 1))
    root = 1.0 - spread + sigmas * math.sqrt(spread)
    return max(freedom, 1) * root * root * root


class Search:
    """Solves its `problem`, and leaves the result in `best`."""

    def __init__(self, dimensions: int) -> None:
        self.problem = problem = Problem(dimensions)
        self.starts = Starts(problem)
        self._minima, self._found = [Minimum(problem) for _ in range(12)], 0
        self.best = self._minima[0]
        # What may choose between minima that fit equally well: a rough position, and bounds on z.
        self.hint: Array = np.full(3, nan)
        self.min_height, self.max_height = -inf, inf
        self._scores: Array = np.zeros(12)
        self._ranks: Array = np.zeros(12)
        self._offset: Array = np.zeros(8)
        self._corner, self._reported = Matrix(dimensions), -1

    def choose_by(self, hint: Array | None, min_height: float, max_height: float) -> None:
        self.min_height, self.max_height = min_height, max_height
        for j in range(self.problem.dimensions):
            self.hint[j] = nan if hint is None else hint[j]

    def solve(self, initial: Array | None, thorough: bool) -> int:
        """The verdict on the best minimum."""
        if initial is not None:
            for j in range(self.problem.size):
                self.best.state[j] = initial[j]
        return self.run(initial is not None, thorough)

    def run(self, guessed: bool, thorough: bool) -> int:
        """Most rounds need one descent, which is from `best.state` if that is `guessed`.

        A round in doubt gets more starts: the mirror image where the geometry allows one, and if
        `thorough`, scattered ones where the fit is poor.
        """
        problem, best, starts = self.problem, self.best, self.starts
        n, m, doubtful = problem.dimensions, problem.count, False
        if self.has_too_few():
            best.cost, best.iterations = nan, 0
            return TOO_FEW
        if not guessed:
            starts.survey()
            starts.closed_form(True)
            # Without Doppler the closed form rests on a guess of the drift.
            doubtful = (
                starts.second_is_real or starts.plane.is_thin() or not problem.in_use(m, 2 * m)
            )
            for j in range(problem.size):
                best.state[j] = starts.roots[0][j]
        elif self.hint[0] != self.hint[0]:
            for j in range(n):
                self.hint[j] = best.state[j]
        best.descend()
        poor = thorough and not best.cost < chi_square_limit(self.freedom(), 3.1 + 1.7 * guessed)
        code = self.judge(best)
        if doubtful or poor or code or self.is_out_of_bounds() or self._is_beside(best):
            return self._explore(guessed, thorough)
        return code

    def freedom(self) -> int:
        """The number of rows in use beyond the size of the state."""
        return self.problem.in_use(0, self.problem.rows) - self.problem.size

    def has_too_few(self) -> bool:
        """Rows for the state, or TOAs for the position."""
        ranges = self.problem.in_use(0, self.problem.count) + self.problem.known
        return self.freedom() < 0 or ranges <= self.problem.dimensions

    def judge(self, minimum: Minimum) -> int:
        """The verdict on a minimum's rank, geometry and convergence."""
        if not minimum.has_full_rank():
            return LOST_RANK
        # A height that is held needs no linear model. `widen` may have doubled its sigma.
        variance = minimum.position_variance() - 4 * self.problem.held
        if not variance < LINEAR_LIMIT * minimum.farthest * minimum.farthest:
            return POOR_GEOMETRY
        return VALID if minimum.converged else NOT_CONVERGED

    def _violation(self, minimum: Minimum) -> float:
        """How many sigmas a minimum lies outside the height bounds."""
        outside = max(self.min_height - minimum.state[2], minimum.state[2] - self.max_height)
        if self.problem.dimensions == 2 or not outside > 0:
            return 0.0
        variance = minimum.covariance.values[2][2]
        return 1e-6 + (outside / math.sqrt(variance) if variance > 0 else 0.0)

    def is_out_of_bounds(self) -> bool:
        return self._violation(self.best) > SURE

    def _is_beside(self, minimum: Minimum) -> bool:
        """Whether an anchor is so near that the direction to it is unknown."""
        weight = 0.0
        for i in range(self.problem.count):
            weight = max(weight, self.problem.weights[i])
        return minimum.nearest * weight < SURE

    def _descend(self, state: Array) -> None:
        minimum = self._minima[self._found]
        self._found += 1
        for j in range(self.problem.size):
            minimum.state[j] = state[j]
        minimum.descend()
        # A later start has to be clearly better, or rounding would choose among equals.
        if minimum.cost < self.best.cost - 1e-6 or self.best.cost != self.best.cost:
            self.best = minimum

    def _explore(self, guessed: bool, thorough: bool) -> int:
        problem, starts, self._found = self.problem, self.starts, 1
        self._minima[self._minima.index(self.best)] = self._minima[0]
        self._minima[0] = self.best
        if guessed:
            starts.survey()
            starts.closed_form(True)
            self._descend(starts.roots[0])
        if starts.second_is_real:
            self._descend(starts.roots[1])
        poor = thorough and not self.best.cost < chi_square_limit(self.freedom(), 3.1)
        if poor or self.judge(self.best) or not problem.in_use(problem.count, 2 * problem.count):
            starts.closed_form(False)
            self._descend(starts.roots[0])
            for which in range(2 * problem.dimensions + 1):
                starts.scatter(which, self._offset)
                self._descend(self._offset)
        if starts.plane.is_thin():
            starts.plane.reflect(self.best.state, self._offset)
            self._descend(self._offset)
        ambiguous = self._choose()
        self.widen()
        code = self.judge(self.best)
        if code:
            return code
        return OUT_OF_BOUNDS if self.is_out_of_bounds() else AMBIGUOUS * ambiguous

    def _choose(self) -> bool:
        """Pick by cost; among rivals by the height bounds, then by the hint. Say if any remain."""
        n, count, reach = self.problem.dimensions, self._found, self.best.farthest
        span = self.problem.span()
        for k in range(count):
            minimum, speed = self._minima[k], 0.0
            reach = min(reach, minimum.farthest)
            for j in range(n):
                speed += minimum.state[n + 1 + j] * minimum.state[n + 1 + j]
            # Sparse rounds have minima in which the receiver crosses the site during the round.
            self._scores[k] = speed * span * span / LINEAR_LIMIT
        for k in range(count):
            minimum = self._minima[k]
            outside = self._violation(minimum)
            self._scores[k] = minimum.cost + self._scores[k] / (reach * reach)
            self._scores[k] += min(outside * outside, 2 * _RIVAL_COST)
            self._ranks[k] = self._scores[k]
        # A cost far above its expectation shows noise above the stated, which blurs differences.
        noise = max(self.best.cost / chi_square_limit(self.freedom(), 1.65), 1.0)
        self._keep(self._least() + _RIVAL_COST * noise)
        for k in range(count):
            self._ranks[k] = self._violation(self._minima[k])
        self._keep(self._least() + (self._least() > 0))
        for k in range(count if self.hint[0] == self.hint[0] else 0):
            minimum, self._ranks[k] = self._minima[k], 0.0
            for j in range(n):
                apart = minimum.state[j] - self.hint[j]
                self._ranks[k] += apart * apart
        if self.hint[0] == self.hint[0]:
            self._keep(2 * self._least() + 1e-6 * reach * reach)
        least = inf
        for k in range(count):
            if self._scores[k] < least - 1e-6:
                self.best, least = self._minima[k], self._scores[k]
        ambiguous = False
        for k in range(count):
            ambiguous |= self._scores[k] == self._scores[k] and self._is_apart(self._minima[k])
        return ambiguous

    def _least(self) -> float:
        """Of the ranks of the minima that are still rivals."""
        least = inf
        for k in range(self._found):
            if self._scores[k] == self._scores[k] and self._ranks[k] < least:
                least = self._ranks[k]
        return least

    def _keep(self, limit: float) -> None:
        for k in range(self._found):
            if not self._ranks[k] <= limit:
                self._scores[k] = nan

    def _is_apart(self, other: Minimum) -> bool:
        """Minima within 2 sigmas in position and 6 in all are one, which its covariance covers."""
        for j in range(self.problem.size):
            self._offset[j] = other.state[j] - self.best.state[j]
        if self.best.information.quadratic(self._offset) > 36.0:
            return True
        self._corner.copy_from(self.best.covariance)
        self._corner.factorise()
        return self._corner.solve(self._offset, self._offset) > 4.0

    def widen(self) -> None:
        """Make the covariance hold beside an anchor and near the plane, where the model bends."""
        problem, best, plane, n = (
            self.problem,
            self.best,
            self.starts.plane,
            self.problem.dimensions,
        )
        if self._is_beside(best):
            # The direction to such an anchor swings with the least move. Its measurements seem to
            # pin the position, but nearly any value can be fitted, so they are no information.
            problem.linearize(best.state)
            for i in range(problem.count):
                problem.look(i, best.state, problem.dt[i])
                for j in range(8 if problem.range * problem.weights[i] < SURE else 0):
                    problem.system[i, j] = problem.system[problem.count + i, j] = 0.0
            problem.accumulate()
            best.information.copy_from(problem.normal)
            best.information.factorise()
            best.information.invert(best.covariance)
            # The cost has a cusp at the anchor, where no step can settle.
            best.converged = True
        # Near the plane a range follows the square of the height above it, so the error towards
        # the plane reaches twice its linear size.
        variance, height = self._along_normal(0), plane.height(best.state)
        near = height * height < 4 * SURE * SURE * variance
        if near and plane.is_thin() and plane.spread.values[0][0] < variance:
            best.covariance.add_outer(self._offset, 3.0 / variance)
            variance = self._along_normal(n + 1)
            best.covariance.add_outer(self._offset, 3.0 / variance if variance > 0 else 0.0)

    def _along_normal(self, first: int) -> float:
        """The variance of `p` or `v` across the plane. `_offset` gets its covariance with all."""
        axes, n, variance = self.starts.plane.axes, self.problem.dimensions, 0.0
        for i in range(self.problem.size):
            self._offset[i] = 0.0
            for j in range(n):
                self._offset[i] += self.best.covariance.values[i][first + j] * axes.values[0][j]
        for j in range(n):
            variance += self._offset[first + j] * axes.values[0][j]
        return variance

    def single(self, anchors: int) -> Results:
        """Results for one round. Making one costs as much as a solve, so the last is kept."""
        if anchors != self._reported:
            self._single, self._reported = Results(1, self.problem.size, anchors), anchors
        return self._single

    def solve_each(
        self,
        table: Array,
        velocity: Array | None,
        drift: Array | None,
        initial: Array | None,
        hint: Array | None,
        thorough: bool,
        results: Results,
        first: int,
        rounds: int,
    ) -> None:
        """Solve a table's rounds, and write them from row `first`. The arrays have a row each."""
        problem, m = self.problem, table.shape[0] // max(rounds, 1)
        _check(initial, rounds, problem.size)
        _check(hint, rounds, problem.dimensions)
        for k in range(rounds):
            problem.pose(table, m, velocity, drift, k)
            for j in range(problem.dimensions):
                self.hint[j] = nan if hint is None else hint[k, j]
            if initial is not None:
                for j in range(problem.size):
                    self.best.state[j] = initial[k, j]
            code = self.run(initial is not None, thorough)
            results.write(first + k, self.best, code, 1.0)


def _check(array: Array | None, rows: int, columns: int) -> None:
    if array is not None and (array.shape[0] != rows or array.shape[1] != columns):
        raise ValueError("the tables of a batch do not agree")
