"""Signals in flight, and what a receiver with its own clock measures of them.

Nothing here uses the estimators' model, so that a run can show that model's faults.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.linalg import Array
from .site import Site

# The antenna's positions and velocities at some times.
Antenna = Callable[[Array], tuple[Array, Array]]


class Arrivals(NamedTuple):
    time: Array  # true seconds
    path: Array  # the metres travelled, with delays and obstacles
    receding: Array  # m/s
    reaches: Array  # whether it gets there at all


def fly(site: Site, senders: Array, sent: Array, antenna: Antenna) -> Arrivals:
    """When signals that left some anchors at the times `sent` catch up with the antenna."""
    starts, flight = site.anchors[senders], np.zeros(len(sent))
    # Each pass gains the factor of the signal's speed over the robot's.
    for _ in range(2 if site.speed > 1e6 else 5):
        position, velocity = antenna(sent + flight)
        distance = np.linalg.norm(position - starts, axis=1)
        flight = distance / site.speed
    path = distance + site.excess(starts, position) + site.delays[senders]
    receding = np.sum((position - starts) * velocity, axis=1) / np.maximum(distance, 1e-9)
    return Arrivals(sent + flight, path, receding, site.reaches(senders, position))


class Crystal:
    """A clock that is up to a second and 20 ppm off, and whose rate wanders."""

    def __init__(self, rng: np.random.Generator, wander: float) -> None:
        """`wander` is of the fractional rate, per root second."""
        self.offset, self.rate = (rng.uniform(-1, 1, 2) * (1.0, 20e-6)).tolist()
        self._rng, self._wander, self._time = rng, wander, 0.0

    def advance(self, time: float) -> None:
        elapsed, self._time = time - self._time, time
        change = self._rng.normal(0, self._wander * math.sqrt(elapsed))
        self.offset += (self.rate + change / 2) * elapsed
        self.rate += change

    def error(self, times: Array) -> Array:
        """Its reading less the true time, in seconds, shortly after the last advance."""
        return self.offset + self.rate * (times - self._time)
