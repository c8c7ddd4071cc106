"""A Gaussian state, with a Kalman filter's prediction and update, one scalar at a time."""

import math
from math import nan, tau

import numpy as np

from ..linalg import Array

# The arrays in kalman.pxd have this length too.
_ENTRIES = 16


class Row:
    """A sparse row of a Jacobian. A measurement's also has its innovation and noise variance."""

    def __init__(self) -> None:
        self.count, self.innovation, self.noise = 0, 0.0, 0.0
        self.indices: Array = np.zeros(_ENTRIES, dtype=int)
        self.values: Array = np.zeros(_ENTRIES)

    def clear(self) -> None:
        self.count = 0

    def add(self, index: int, value: float) -> None:
        """One entry too many makes the row NaN, which the track then refuses."""
        if self.count == _ENTRIES:
            self.values[0] = nan
            return
        self.indices[self.count], self.values[self.count] = index, value
        self.count += 1


class Filter:
    def __init__(self) -> None:
        self.size = 0
        self._allocate(0)

    def _allocate(self, capacity: int) -> None:
        self.mean, self.covariance = np.zeros(capacity), np.zeros((capacity, capacity))
        # What the updates have added to each mean and taken from each variance, for the learning.
        self.shift, self.explained = np.zeros(capacity), np.zeros(capacity)
        self._cross = np.zeros(capacity)

    def resize(self, size: int) -> None:
        """New states are exactly zero."""
        kept = min(self.size, size)
        if size > self.mean.shape[0]:
            mean, covariance = self.moments(0, kept)
            self._allocate(size)
            np.asarray(self.mean)[:kept], np.asarray(self.covariance)[:kept, :kept] = (
                mean,
                covariance,
            )
        self.size = size
        for i in range(kept, size):
            self.reset(i, 0.0, 0.0)

    def moments(self, first: int, stop: int) -> tuple[Array, Array]:
        count = max(min(stop, self.size) - first, 0)
        mean, covariance = np.empty(count), np.empty((count, count))
        self.read(first, mean, covariance)
        return mean, covariance

    def read(self, first: int, mean: Array, covariance: Array) -> None:
        """Fill two arrays with the moments of some states."""
        count = min(mean.shape[0], covariance.shape[0], covariance.shape[1], self.size - first)
        for i in range(count):
            mean[i] = self.mean[first + i]
            for j in range(count):
                covariance[i, j] = self.covariance[first + i, first + j]

    def copy_state(self, other: "Filter") -> None:
        if other.size > self.mean.shape[0]:
            self._allocate(other.size)
        size = self.size = other.size
        for i in range(size):
            self.mean[i], self.shift[i] = other.mean[i], other.shift[i]
            self.explained[i] = other.explained[i]
            for j in range(size):
                self.covariance[i, j] = other.covariance[i, j]

    def variance_of(self, row: Row) -> float:
        """``H P H^T``."""
        total = 0.0
        for a in range(row.count):
            for b in range(row.count):
                element = self.covariance[row.indices[a], row.indices[b]]
                total += row.values[a] * element * row.values[b]
        return max(total, 0.0)

    def _project(self, row: Row) -> float:
        """Put ``H P`` in `_cross`, and return ``H P H^T``."""
        size, total = self.size, 0.0
        for j in range(size):
            self._cross[j] = 0.0
        for a in range(row.count):
            i, value = row.indices[a], row.values[a]
            if not value:
                continue
            for j in range(size):
                self._cross[j] += value * self.covariance[i, j]
        for a in range(row.count):
            total += row.values[a] * self._cross[row.indices[a]]
        return max(total, 0.0)

    def update(self, row: Row) -> None:
        """``K = P H^T / S``, ``x += K innovation``, ``P -= K S K^T``."""
        size, precision = self.size, 1.0 / (self._project(row) + row.noise)
        for i in range(size):
            cross = self._cross[i]
            if cross:
                self.mean[i] += cross * precision * row.innovation
                self.shift[i] += cross * precision * row.innovation
                self.explained[i] += cross * cross * precision
                # In this order the product is the same on both sides of the diagonal.
                for j in range(size):
                    self.covariance[i, j] -= cross * self._cross[j] * precision

    def update_only(self, row: Row, first: int, stop: int) -> None:
        """Schmidt's update, which leaves all states but these as they are."""
        precision = 1.0 / (self._project(row) + row.noise)
        for i in range(first, stop):
            self.mean[i] += self._cross[i] * precision * row.innovation
            for j in range(self.size):
                if not first <= j < i:
                    self.covariance[i, j] -= self._cross[i] * self._cross[j] * precision
                    self.covariance[j, i] = self.covariance[i, j]

    def widen(self, row: Row, mean: float, prior: float, wider: float) -> None:
        """As if a sum of states, whose prior had this mean, had had a wider variance all along."""
        variance, row.innovation = self.variance_of(row), mean
        for a in range(row.count):
            row.innovation -= row.values[a] * self.mean[row.indices[a]]
        # A negative noise takes information away: no more than the prior can still hold.
        prior = max(prior, variance)
        if 0 < prior < wider:
            row.noise = -prior * wider / (wider - prior)
            self.update(row)

    def widen_each(self, states: slice, centre: Array, prior: float, wider: float) -> None:
        """As `widen` does, for several states whose priors were independent, about `centre`.

        It goes along their principal axes, since a mixture may exceed the prior on any axis.
        """
        mean, covariance = self.moments(0, self.size)
        if not np.isfinite(covariance).all():
            return
        variances, axes = np.linalg.eigh(covariance[states, states])
        taken = np.maximum(1 / np.maximum(variances, prior) - 1 / wider, 0.0)
        cross = covariance[:, states] @ axes
        gains = cross * (taken / (1 - taken * variances))
        np.asarray(self.mean)[: self.size] += gains @ ((mean[states] - centre) @ axes)
        added = gains @ cross.T
        np.asarray(self.covariance)[: self.size, : self.size] += (added + added.T) / 2

    def assign(self, index: int, row: Row, mean: float, noise: float) -> None:
        """Make one state a function of the state, with this Jacobian and mean, plus noise."""
        variance = self._project(row)
        for j in range(self.size):
            self.covariance[index, j] = self.covariance[j, index] = self._cross[j]
        self.mean[index], self.covariance[index, index] = mean, variance + noise

    def duplicate(self, index: int, source: int) -> None:
        """Make one state a copy of another."""
        for j in range(self.size):
            self.covariance[index, j] = self.covariance[j, index] = self.covariance[source, j]
        self.mean[index] = self.mean[source]
        self.covariance[index, index] = self.covariance[source, source]

    def disturb(self, row: Row, variance: float) -> None:
        """Add one noise to several states, each by its factor in the row."""
        for a in range(row.count):
            for b in range(row.count):
                product = row.values[a] * row.values[b]
                self.covariance[row.indices[a], row.indices[b]] += variance * product

    def rotate(self, first: int, angle: float) -> None:
        """Turn a pair of states. Three shears make a rotation of up to a quarter turn."""
        parts = 1 if abs(angle) < 1.5 else 4
        angle = math.remainder(angle, tau) / parts
        for _ in range(parts):
            self.shear(first, first + 1, -math.tan(angle / 2))
            self.shear(first + 1, first, math.sin(angle))
            self.shear(first, first + 1, -math.tan(angle / 2))

    def shear(self, index: int, source: int, factor: float) -> None:
        """Add a multiple of another state to one."""
        if not factor:
            return
        self.mean[index] += factor * self.mean[source]
        for j in range(self.size):
            self.covariance[index, j] += factor * self.covariance[source, j]
        self.covariance[index, index] += factor * self.covariance[index, source]
        for j in range(self.size):
            self.covariance[j, index] = self.covariance[index, j]

    def scale(self, index: int, factor: float, noise: float) -> None:
        self.mean[index] *= factor
        for j in range(self.size):
            self.covariance[index, j] *= factor
            self.covariance[j, index] *= factor
        self.covariance[index, index] += noise

    def reset(self, index: int, mean: float, variance: float) -> None:
        for j in range(self.size):
            self.covariance[index, j] = self.covariance[j, index] = 0.0
        self.mean[index], self.covariance[index, index] = mean, variance

    def integrate(self, index: int, rate: int, dt: float, walk: float) -> None:
        """Move a state on at its rate, which is a random walk of `walk` per second."""
        self.shear(index, rate, dt)
        self.covariance[index, index] += walk * abs(dt) * dt * dt / 3
        self.covariance[index, rate] += walk * abs(dt) * dt / 2
        self.covariance[rate, index] = self.covariance[index, rate]
        self.covariance[rate, rate] += walk * abs(dt)

    def blend(self, other: "Filter", share: float) -> None:
        """Take the moments of a mixture in which the other has this share."""
        size, both = self.size, share * (1.0 - share)
        for i in range(size):
            self._cross[i] = other.mean[i] - self.mean[i]
        for i in range(size):
            apart = self._cross[i]
            self.mean[i] += share * apart
            self.shift[i] += share * (other.shift[i] - self.shift[i])
            for j in range(size):
                change = share * (other.covariance[i, j] - self.covariance[i, j])
                self.covariance[i, j] += change + apart * self._cross[j] * both
