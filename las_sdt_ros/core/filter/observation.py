"""What the tracker is given: its options, and each round with what odometry says of it."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..linalg import Array
from ..table import DOPPLER

CLOCK_MODELS = ("running", "zero", "per_round")
LASTING_ERROR = 0.6
# The sigma of a drift that is unknown, in m/s: a radio's crystal that is 100 ppm off.
ANY_DRIFT = 3e4
# The sigma of the offset that two-way ranges share, in TOA sigmas: 0.15 m where those are 0.1 m.
ZERO_OFFSET_SIGMAS = 1.5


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
    max_sigma: float = 0.0  # m; 0 is at least 20 TOA sigmas
    report_at: str = "start"
    smooth: bool = False  # whether each round leaves what a smoother needs
    tags: int = 1
    is_aided: bool = True  # by odometry, which otherwise gives only the heading


class Gaussian(NamedTuple):
    mean: float
    variance: float


class Reckoning(NamedTuple):
    """The base frame's motion by dead reckoning, in odometry's own frame."""

    path: Array  # a row for the end of the round before, then one for each reception
    covariance: Array  # of one sample of the antenna's velocity
    period: float  # seconds between independent samples
    has_height: bool  # whether it measures vertical motion
    is_joined: bool  # to the round before, with no break
    is_halted: bool = False  # whether it has had no speed since then
    lag: float = 0.0  # seconds after the radio's stamps at which the path was read
    given_yaw: Gaussian | None = None  # of this frame in the map, where that is not to be learnt


@dataclass(eq=False, slots=True)
class Observation:
    """One round of one tag. Its receptions are in order, and the first has a `dt` of 0."""

    paths: Sequence[Hashable]  # names for the ways from its anchors to this tag
    table: Array
    dimensions: int
    toa_sigma: float  # the usual stated one
    span: float  # seconds from the first reception to the last
    elapsed: float = math.nan  # since the round before began; NaN if the track cannot go on
    own_elapsed: float = math.nan  # likewise for this tag's, on its own clock
    tag: int = 0
    arm: tuple[float, float, float] = (0.0, 0.0, 0.0)  # as given, with the base's tilt in it
    arm_sigma: float = 0.0  # of what is to be learnt of it
    arm_odds: float = 1.0  # that there is anything to learn
    reckoning: Reckoning | None = None
    drift: Gaussian | None = None
    drift_stamp: int | None = None  # tells a calibration that an earlier round has had
    height: Gaussian | None = None
    repeats: bool = False  # whether some sigmas have been widened, for ranges that are old
    delays: Mapping[Hashable, float] | None = None  # by path, as an earlier run learnt them (m)

    def without_doppler(self) -> "Observation":
        table = self.table.copy()
        table[:, DOPPLER] = math.nan
        return replace(self, table=table)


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
