"""Small symmetric matrices. One that is not positive definite gives NaN, never an exception."""

import math
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A scalar for one round, or a vector with an element for each round of a batch.
PerRound = Any


class Matrix:
    """Of up to 8 rows, which is the size of the paper's state in 3D."""

    def __init__(self, size: int) -> None:
        if not 0 <= size <= 8:
            raise ValueError(f"a matrix may have 8 rows, not {size}")
        self.size = size
        self.values: Array = np.zeros((8, 8))
        self._lower: Array = np.zeros((8, 8))
        self._pivots: Array = np.zeros(8)  # their reciprocals
        self._work: Array = np.zeros(8)

    def assign(self, values: Array) -> None:
        for i in range(self.size):
            for j in range(self.size):
                self.values[i][j] = values[i, j]

    def array(self) -> Array:
        found = np.empty((self.size, self.size))
        cells = found
        for i in range(self.size):
            for j in range(self.size):
                cells[i, j] = self.values[i][j]
        return found

    def clear(self) -> None:
        for i in range(self.size):
            for j in range(8):
                self.values[i][j] = 0.0

    def copy_from(self, other: "Matrix") -> None:
        """Its top left corner, if it is larger."""
        for i in range(self.size):
            for j in range(8):
                self.values[i][j] = other.values[i][j]

    def add_outer(self, vector: Array, factor: float) -> None:
        """`vector` has 8 elements, whatever the size."""
        for i in range(self.size):
            scaled = factor * vector[i]
            for j in range(8):
                self.values[i][j] += scaled * vector[j]

    def quadratic(self, vector: Array) -> float:
        total = 0.0
        for i in range(self.size):
            for j in range(self.size):
                total += vector[i] * self.values[i][j] * vector[j]
        return total

    def factorise(self) -> None:
        """Into ``L D L^T``, for `solve` and `invert`. The upper triangle keeps ``D L^T``."""
        for j in range(self.size):
            for i in range(j, self.size):
                total = self.values[i][j]
                for k in range(j):
                    total -= self._lower[i][k] * self._lower[k][j]
                if i == j:
                    self._pivots[j] = 1.0 / total if total > 0 else nan
                else:
                    self._lower[j][i], self._lower[i][j] = total, total * self._pivots[j]

    def solve(self, right: Array, solution: Array) -> float:
        """Returns the product of the two, which may be one array."""
        product = 0.0
        for i in range(self.size):
            total = right[i]
            for k in range(i):
                total -= self._lower[i][k] * solution[k]
            solution[i] = total
            product += total * total * self._pivots[i]
        for i in range(self.size - 1, -1, -1):
            total = solution[i] * self._pivots[i]
            for k in range(i + 1, self.size):
                total -= self._lower[k][i] * solution[k]
            solution[i] = total
        return product

    def invert(self, inverse: "Matrix") -> None:
        """By Takahashi's recursion."""
        for i in range(self.size - 1, -1, -1):
            for j in range(self.size - 1, i - 1, -1):
                total = self._pivots[i] if i == j else 0.0
                for k in range(i + 1, self.size):
                    total -= self._lower[k][i] * inverse.values[k][j]
                inverse.values[i][j] = inverse.values[j][i] = total

    def diagonalise(self, vectors: "Matrix") -> None:
        """Leave the eigenvalues on the diagonal, rising, and the eigenvectors as rows (Jacobi)."""
        vectors.clear()
        for i in range(self.size):
            vectors.values[i][i] = 1.0
        for _ in range(5):
            for i in range(self.size):
                for j in range(i + 1, self.size):
                    self._rotate(i, j, vectors)

    def _rotate(self, i: int, j: int, vectors: "Matrix") -> None:
        """Zero one element, and put the smaller of its two diagonal ones first."""
        off, gap = self.values[i][j], self.values[j][j] - self.values[i][i]
        if not (gap < 0 or abs(off) > 1e-15 * gap):
            return
        angle = 0.5 * math.atan2(2 * off, gap)
        cos, sin = math.cos(angle), math.sin(angle)
        for k in range(self.size):
            a, b = self.values[k][i], self.values[k][j]
            self.values[k][i], self.values[k][j] = cos * a - sin * b, sin * a + cos * b
        for k in range(self.size):
            a, b = self.values[i][k], self.values[j][k]
            self.values[i][k], self.values[j][k] = cos * a - sin * b, sin * a + cos * b
            a, b = vectors.values[i][k], vectors.values[j][k]
            vectors.values[i][k], vectors.values[j][k] = cos * a - sin * b, sin * a + cos * b
