"""The aids of one round, as priors."""

from typing import NamedTuple

import numpy as np

from ..core.linalg import Array
from ..core.problem import Problem
from .events import Calibration


class VelocitySample(NamedTuple):
    """The antenna's velocity in map, by odometry."""

    velocity: Array
    covariance: Array
    lasting: Array  # the covariance of the errors that stay the same from round to round
    period: float  # seconds between odometry's samples


class DriftSample(NamedTuple):
    calibration: Calibration
    variance: float  # by now


def aided(
    problem: Problem, velocity: VelocitySample | None = None, drift: DriftSample | None = None
) -> Problem:
    n = problem.dimensions
    if velocity is not None:
        problem = problem.with_velocity(velocity.velocity[:n], velocity.covariance[:n, :n])
    if drift is not None:
        problem = problem.with_drift(
            np.float64(drift.calibration.drift), np.float64(drift.variance)
        )
    return problem
