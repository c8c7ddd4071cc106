"""Odometry carries a fix on: to the next round, or through an outage."""

from functools import cached_property

from ..core.belief.kalman import Filter
from ..core.filter.manager import TrackManager
from ..core.filter.observation import Observation
from .events import SECOND
from .frames.reckoning import reckoning_of
from .frames.robot import Robot
from .frames.waypoint import Waypoint
from .outputs.estimate import Estimate

# The model takes a step as one arc, so a long way is cut into steps of this length (ns).
_STRIDE = SECOND


class Coast:
    def __init__(
        self, estimate: Estimate, since: Waypoint, manager: TrackManager, robot: Robot
    ) -> None:
        self.estimate, self._manager, self._robot = estimate, manager, robot
        self.since = since  # where `_belief` holds

    @cached_property
    def _belief(self) -> Filter | None:
        return self._manager.belief_at(self.estimate.fix)

    def to(self, end: Waypoint) -> Estimate | None:
        """None if the heading is lost, odometry's path has broken, or `end` is not later."""
        estimate, start, robot = self.estimate, self.since, self._robot
        checked, settings = estimate.checked, estimate.settings
        if not (checked.reckoning and start.stretch == end.stretch):
            return None
        if end.stamp <= start.stamp or (belief := self._belief) is None:
            return None
        lag = checked.reckoning.lag
        step = Observation((), checked.table, checked.dimensions, checked.toa_sigma, 0.0)
        step.elapsed = (end.stamp - start.stamp) / SECOND
        step.reckoning = reckoning_of(robot.path, start, [end], checked.lever_arm, lag, settings)
        # Of two stamps for one moment, the earlier is right.
        carried = self._manager.carry(estimate.fix, estimate.tracked, belief, step, lag < 0)
        if end.stamp - start.stamp >= _STRIDE:
            self._manager.stride(belief, step)
            self.since = end
        if carried is None or carried.stance.yaw is None:
            return None
        posture = robot.posture(end.stamp - round(max(lag, 0) * SECOND), end, end.stamp, settings)
        return Estimate(checked, carried.fix, carried, posture, settings)


def coast_from(estimate: Estimate, manager: TrackManager, robot: Robot) -> Coast | None:
    """None unless it is a fix with odometry and a heading."""
    waypoint = estimate.posture.waypoint
    if waypoint is None or not (estimate.valid and estimate.has_heading):
        return None
    return Coast(estimate, waypoint, manager, robot)
