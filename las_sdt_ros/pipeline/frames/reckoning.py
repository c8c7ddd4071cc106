"""Odometry's path through a round, as the filter takes it."""

from collections.abc import Sequence

import numpy as np

from ...core.filter.observation import Gaussian, Reckoning
from ...core.linalg import Array
from ..events import Vector
from ..settings import Settings
from .dead_reckoning import DeadReckoning
from .geometry import matrix, skew
from .odometry import UNMEASURED, UNUSED
from .tree import same_frame
from .waypoint import Waypoint, table_of

# For the tracker, an axis that odometry does not measure has this variance, in (m/s)^2.
_FREE_AXIS = 9.0


def reckoning_of(
    path: DeadReckoning,
    since: Waypoint | None,
    waypoints: Sequence[Waypoint],
    lever_arm: Vector,
    lag: float,
    settings: Settings,
) -> Reckoning:
    """Along the `waypoints`, from where the round before ended, if that is known."""
    first, last = waypoints[0], waypoints[-1]
    start = since if since is not None and since.stretch == first.stretch else None
    table = table_of([start or first, *waypoints])
    covariance, has_height = _velocity_covariance(first, lever_arm, path.climbs)
    is_halted = start is not None and last.driving_time == start.driving_time
    period = path.period or settings.odometry__timeout or 1.0
    given = given_yaw(first, settings)
    return Reckoning(table, covariance, period, has_height, bool(start), is_halted, lag, given)


def _velocity_covariance(waypoint: Waypoint, lever_arm: Vector, climbs: bool) -> tuple[Array, bool]:
    """The antenna's, in the path's frame, and whether its vertical speed is measured."""
    own = waypoint.motion.covariance[:3, :3]
    if any(lever_arm):
        jacobian = np.concatenate((np.eye(3), -skew(lever_arm)), axis=1)
        own = jacobian.dot(waypoint.motion.covariance).dot(jacobian.T)
    x, y, z = own.item(0) > UNMEASURED, own.item(4) > UNMEASURED, own.item(8) > UNMEASURED
    own = own.copy()
    # A robot that does not measure its sideways speed is taken to have none.
    for axis in [0] * x + [1] * y + [2] * (z or not climbs):
        own[axis] = own[:, axis] = 0.0
        own[axis, axis] = own[0, 0] if axis == 1 else _FREE_AXIS
    rotation = matrix(waypoint.rotation)
    return rotation.dot(own).dot(rotation.T), climbs and not z


def given_yaw(waypoint: Waypoint, settings: Settings) -> Gaussian | None:
    """The yaw of the dead-reckoned path in the map, where it is known without learning."""
    motion = waypoint.motion
    if same_frame(motion.frame, settings.map_frame):
        stated = motion.source.yaw_variance
        yaw, variance = 0.0, stated if 0 < stated < UNUSED else 0.0
    elif not settings.heading__estimate:
        yaw, variance = settings.heading__odom_yaw, 0.0
    else:
        return None
    return Gaussian(yaw + waypoint.jumped_yaw, variance)
