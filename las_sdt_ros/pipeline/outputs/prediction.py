"""The last fix, carried on by odometry until the next."""

from typing import NamedTuple

import numpy as np

from ...core.filter.manager import MAX_SIGMAS
from ...core.linalg import Array
from ..events import SECOND
from ..frames.dead_reckoning import Waypoint
from ..frames.geometry import about_z, to_quaternion
from ..settings import Settings
from .estimate import Estimate, Vectors

# Wheels can slip unseen, so a fix is carried for this many seconds, or rounds if that is longer.
_LONGEST, _MOST_ROUNDS = 5.0, 3.5
# Until the rounds' period is known, it may be this many seconds.
_SLOWEST_PERIOD = 10.0
# The share of the distance driven by which the wheels' scale may be off.
_SCALE_ERROR = 0.02


class Prediction(NamedTuple):
    stamp: int
    pose: Vectors
    map_to_odom: tuple[Array, float] | None
    settings: Settings


def predict(estimate: Estimate, now: Waypoint, period: float) -> Prediction | None:
    """None if the pose is not known. `period` is that of the rounds, or 0."""
    then, yaw, settings = estimate.posture.waypoint, estimate.yaw, estimate.settings
    if then is None or yaw is None or then.stretch != now.stretch:
        return None
    age = (now.stamp - estimate.stamp) / SECOND
    if not 0 < age < max(_LONGEST, _MOST_ROUNDS * (period or _SLOWEST_PERIOD)):
        return None
    turn = about_z(yaw.mean)
    step = turn.dot(now.pose.translation - then.pose.translation)
    step[2] *= settings.dimensions == 3
    moved = np.eye(6)
    moved[:2, 5] = -step[1], step[0]
    covariance = estimate.pose.covariance.copy()
    covariance[5, 5] += max(now.yaw_variance - then.yaw_variance, 0.0)
    covariance = moved @ covariance @ moved.T
    sample = min(now.motion.covariance[0, 0], now.motion.covariance[1, 1])
    level = sample * age * min(age, 1.0) + _SCALE_ERROR**2 * step.dot(step)
    covariance[:3, :3] += np.diag([level, level, level * (settings.dimensions == 3)])

    limit = settings.tracking__max_sigma or MAX_SIGMAS * estimate.toa_sigma
    grown = covariance[:2, :2].trace() - estimate.pose.covariance[:2, :2].trace()
    if not grown < limit**2:
        return None
    pose = Vectors(estimate.pose.linear + step, to_quaternion(turn @ now.pose.rotation), covariance)
    return Prediction(now.stamp, pose, estimate.map_to_odom, settings)
