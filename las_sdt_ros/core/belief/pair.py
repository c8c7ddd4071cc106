"""Vectors in the plane as complex numbers, so that a product turns one."""

import math

from .kalman import Filter, Row


def turned(angle: float) -> complex:
    return math.cos(angle) + 1j * math.sin(angle)


def pair_at(belief: Filter, first: int) -> complex:
    return belief.mean[first] + 1j * belief.mean[first + 1]


class Pair:
    """The two rows of the Jacobian of a planar vector."""

    def __init__(self) -> None:
        self.x, self.y = Row(), Row()

    def clear(self) -> None:
        self.x.clear()
        self.y.clear()

    def add(self, index: int, derivative: complex) -> None:
        self.x.add(index, derivative.real)
        self.y.add(index, derivative.imag)

    def add_product(self, first: int, factor: complex) -> None:
        """For a term that is a pair of states times a factor."""
        self.add(first, factor)
        self.add(first + 1, 1j * factor)

    def assign(self, belief: Filter, first: int, mean: complex) -> None:
        """Make a pair of states this vector. Neither may depend on the other."""
        belief.assign(first, self.x, mean.real, 0.0)
        belief.assign(first + 1, self.y, mean.imag, 0.0)

    def move(self, belief: Filter, first: int, change: complex) -> None:
        """Add this vector to a pair of states."""
        self.add_product(first, 1.0)
        self.assign(belief, first, pair_at(belief, first) + change)
