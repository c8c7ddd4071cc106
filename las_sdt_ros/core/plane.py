"""The plane, or in 2D the line, that fits some anchors best. Ranges mirror in it."""

import math

import numpy as np

from .linalg import Array, Matrix


class Plane:
    def __init__(self, dimensions: int) -> None:
        self.dimensions = dimensions
        self.centre: Array = np.zeros(3)
        self.spread = Matrix(dimensions)  # the variance along each axis, rising, on its diagonal
        self.axes = Matrix(dimensions)  # as rows; the first is the normal
        self._offset: Array = np.zeros(8)

    def fit(self, anchors: Array, weights: Array, count: int) -> None:
        n, total = self.dimensions, 1e-300
        for j in range(n):
            self.centre[j] = 0.0
        for i in range(count):
            total += weights[i] * weights[i]
            for j in range(n):
                self.centre[j] += weights[i] * weights[i] * anchors[i, j]
        for j in range(n):
            self.centre[j] /= total
        self.spread.clear()
        for i in range(count):
            for j in range(n):
                self._offset[j] = anchors[i, j] - self.centre[j]
            self.spread.add_outer(self._offset, weights[i] * weights[i] / total)
        self.spread.diagonalise(self.axes)

    def is_thin(self) -> bool:
        """Whether a mirror solution is possible at all."""
        return self._is_thin(0)

    def _is_thin(self, axis: int) -> bool:
        last = self.dimensions - 1
        return self.spread.values[axis][axis] < 0.1 * self.spread.values[last][last]

    def blur(self, sigma: float) -> float:
        """The variance of heights, among the anchors, that ranges cannot tell from none."""
        last = self.dimensions - 1
        return math.sqrt(abs(2 * self.spread.values[last][last])) * sigma

    def is_flat(self, axis: int, sigma: float) -> bool:
        """Whether it is too thin along an axis for ranges with this sigma to tell its sides."""
        return self._is_thin(axis) and self.spread.values[axis][axis] < self.blur(sigma) / 4

    def height(self, position: Array) -> float:
        total = 0.0
        for j in range(self.dimensions):
            total += (position[j] - self.centre[j]) * self.axes.values[0][j]
        return total

    def reflect(self, state: Array, image: Array) -> None:
        n, height, climb = self.dimensions, self.height(state), 0.0
        for j in range(n):
            climb += state[n + 1 + j] * self.axes.values[0][j]
        for j in range(n):
            image[j] = state[j] - 2 * height * self.axes.values[0][j]
            image[n + 1 + j] = state[n + 1 + j] - 2 * climb * self.axes.values[0][j]
        image[n], image[2 * n + 1] = state[n], state[2 * n + 1]
