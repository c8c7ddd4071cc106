"""What the tracker is given: its options, and each round with what odometry says of it."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from ..linalg import Array
from ..table import DOPPLER, LARGEST, TOA, TOA_SIGMA, X

CLOCK_MODELS = ("running", "zero", "per_round")
LASTING_ERROR = 0.6
# The sigma of a drift that is unknown, in m/s: a radio's crystal that is 100 ppm off.
ANY_DRIFT = 3e4


@dataclass(frozen=True)
class Options:
    acceleration_noise: float = 1.0  # m/s per root second
    drift_noise: float = 0.5  # m/s per root second
    learn_noise: bool = True
    lasting_error: float = LASTING_ERROR  # in stated TOA sigmas
    clock_model: str = "running"
    min_height: float = -math.inf
    max_height: float = math.inf
    reject_outliers: bool = True
    max_sigma: float = 0.0  # m; 0 is 20 TOA sigmas
    report_at: str = "start"
    smooth: bool = False  # whether each round leaves what a smoother needs


class Gaussian(NamedTuple):
    mean: float
    variance: float


class Reckoning(NamedTuple):
    """The antenna's motion by dead reckoning, in odometry's own frame."""

    # For each reception: the step from the one before, which is NaN after a break, the velocity,
    # and the turn on that step.
    path: Array
    covariance: Array  # of one velocity sample
    period: float  # seconds between independent samples
    yaw_variance: float  # that the yaw has gained since the round before
    turning_time: float  # seconds since then in which a gyro's bias could turn it
    has_height: bool  # whether it measures vertical motion
    given_yaw: Gaussian | None = None  # of this frame in the map, where that is not to be learnt


class Observation(NamedTuple):
    """One round. Its receptions are in order, and the first has a `dt` of 0."""

    elapsed: float  # seconds since the round before; NaN if unknown
    ids: Sequence[Hashable]
    table: Array
    dimensions: int
    reckoning: Reckoning | None = None
    drift: Gaussian | None = None
    height: Gaussian | None = None
    repeats: bool = False  # whether some sigmas have been widened, for ranges that are old
    first_yaw: Gaussian | None = None  # of odometry's frame, for a track that has none yet

    def without_doppler(self) -> "Observation":
        table = self.table.copy()
        table[:, DOPPLER] = math.nan
        return self._replace(table=table)

    @property
    def toa_sigma(self) -> float:
        """The usual stated sigma of its TOAs; 1 m if it has none."""
        pairs = self.table[:, TOA : TOA_SIGMA + 1].tolist()
        return median([s for toa, s in pairs if abs(toa) < LARGEST and 0 < s < LARGEST] or [1.0])

    @property
    def speed_sigma(self) -> float:
        """A robot is taken to be no faster than it could circle the site at 1 m/s^2."""
        places = self.table[:, X : X + self.dimensions]
        offsets = places - np.add.reduce(places) / len(places)
        speed = (np.vdot(offsets, offsets) / len(places)) ** 0.25
        return min(float(speed), 50.0) if speed > 1 else 1.0


class Start(NamedTuple):
    """A vague prior on ``[p, b, v, k]`` at a round's first reception, from a fit."""

    state: Array
    variances: Array
    spread: float  # the fit's own mean squared error of position
    scale_variance: float
    most_scale: float
    noise_factor: float
    knows_side: bool  # of anchors that are level
    clear_anchors: int = 0  # that fit within their stated noise, if one of them is to spare
    doubts_doppler: bool = False
    doubts_height: bool = False
