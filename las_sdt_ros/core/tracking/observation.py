"""What the tracker is given: its options, and each round with what odometry says of it."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from ..linalg import Array
from ..problem import Problem

CLOCK_MODELS = ("running", "zero", "per_round")
# A robot is taken to be no faster than it could circle the site at this acceleration (m/s^2),
# within these speeds (m/s).
_TURNING, _SLOWEST, _FASTEST = 1.0, 1.0, 50.0
# Two-way ranges read 0.1 to 0.2 m long at a sigma of 0.1 m, so a zero offset has this many sigmas.
ZERO_OFFSET_SIGMAS = 1.5
# The sigma of a drift that is unknown, in m/s: a radio's crystal that is 100 ppm off.
ANY_DRIFT = 3e4


@dataclass(frozen=True)
class Options:
    acceleration_noise: float = 1.0  # m/s per root second
    drift_noise: float = 0.5  # m/s per root second
    learn_noise: bool = True
    reject_outliers: bool = True
    clock_model: str = "running"
    max_sigma: float = 0.0  # m; 0 is 20 TOA sigmas
    min_height: float = -math.inf
    max_height: float = math.inf


class Gaussian(NamedTuple):
    mean: float
    variance: float


class Reckoning(NamedTuple):
    """The antenna's motion by dead reckoning, in odometry's own frame."""

    # From the last reception of the round before to the first of this one. None after a break.
    step: Array | None
    path: Array  # (3, M) from the first reception to each
    velocities: Array  # (3, M)
    covariance: Array  # of one velocity sample
    period: float  # seconds between independent samples
    yaw_variance: float  # that the yaw has gained since the round before
    turning_time: float  # seconds since then in which a gyro's bias could turn it
    has_height: bool  # whether it measures vertical motion
    given_yaw: Gaussian | None = None  # of this frame in the map, where that is not to be learnt


@dataclass(eq=False)
class Observation:
    """One round. The problem holds its measurements, and no priors."""

    elapsed: float  # seconds since the round before; NaN if unknown
    ids: Sequence[Hashable]
    problem: Problem
    reckoning: Reckoning | None = None
    drift: Gaussian | None = None
    height: Gaussian | None = None

    def without_doppler(self) -> "Observation":
        """A round that has nothing else keeps it: the filter needs at least one row."""
        if not self.problem.toa_weights.any():
            return self
        return replace(self, problem=self.problem.without_doppler())

    def with_aids(self, problem: Problem) -> Problem:
        """A problem with this round's drift and height as priors."""
        if self.drift is not None:
            problem = problem.with_drift(*map(np.float64, self.drift))
        return problem if self.height is None else problem.with_known(2, *self.height)

    @cached_property
    def span(self) -> float:
        return max(self.problem.geometry.dt.tolist())

    @cached_property
    def toa_sigma(self) -> float:
        """The usual stated sigma of its TOAs; 1 m if it has none."""
        return 1.0 / median([each for each in self.problem.toa_weights.tolist() if each] or [1.0])


def speed_sigma(anchors: Array) -> float:
    """The speed to expect of a robot among these ``(N, M)`` anchors, in m/s on each axis."""
    offsets = anchors - (np.add.reduce(anchors, axis=1) / anchors.shape[1])[:, None]
    radius = math.sqrt(np.vdot(offsets, offsets) / anchors.shape[1])
    return min(max(math.sqrt(_TURNING * radius), _SLOWEST), _FASTEST)
