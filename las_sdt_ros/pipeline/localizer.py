"""The pipeline that the node and the command line share."""

from collections import Counter
from collections.abc import Callable, Collection

import numpy as np

from ..core.filter.manager import MAX_SIGMAS
from . import events
from .anchors import Anchors
from .estimator import Estimator
from .events import SECOND
from .frames.geometry import is_pose
from .frames.robot import Robot
from .frames.tree import FrameTree, same_frame
from .frames.waypoint import Waypoint
from .outputs.commentary import Commentary
from .outputs.estimate import Estimate
from .outputs.health import Health
from .rounds.checked import CheckedRound
from .rounds.inlets import Inlets
from .settings import Settings
from .timeline.timeline import Timeline

# Wheels can slip unseen, so a fix is carried for this many seconds, or rounds if that is longer.
_LONGEST, _MOST_ROUNDS = 5.0, 3.5
# Until the rounds' period is known, it may be this many seconds.
_SLOWEST_PERIOD = 10.0
_RADIO = events.Broadcast, events.Packet, events.Readings


class Localizer:
    """Takes events in their order of arrival, and calls `emit` once for each round.

    `emit_prediction` is called as odometry carries the last fix on. If it `smooths`, its estimates
    hold what a `Smoothing` needs. `chosen` names the parameters that the user has set.
    """

    def __init__(
        self,
        settings: Settings,
        anchors: Anchors,
        emit: Callable[[Estimate], object],
        emit_prediction: Callable[[Estimate], object] | None = None,
        smooths: bool = False,
        chosen: Collection[str] = (),
    ) -> None:
        self._given, self.anchors, self._smooths = settings, anchors, smooths
        self._emit, self._emit_prediction = emit, emit_prediction
        self._tree, self.chosen = FrameTree(), set(chosen)
        self.reset()

    def reset(self) -> None:
        """Forget everything but the transforms."""
        settings, anchors = self._given, self.anchors
        self.dropped: Counter[str] = Counter()
        self.robot = Robot(self._tree, settings, self.dropped)
        self.timeline = Timeline(self.dropped)
        antennas, calibrate = self.robot.antennas, self.timeline.add_calibration
        self.inlets = Inlets(settings, self.chosen, anchors, antennas, self.dropped, calibrate)
        self.estimator = Estimator(settings, self._smooths)
        self.commentary, self.health = Commentary(self.robot, self.inlets), Health(anchors)
        self.last: Estimate | None = None
        self._anchoring: Estimate | None = None  # the fix that odometry carries on

    def feed(self, event: events.Event) -> None:
        if isinstance(event, _RADIO):
            with np.errstate(all="ignore"):
                self._take(self.inlets.add(event))
        elif isinstance(event, events.Calibration):
            self.timeline.add_calibration(event)
        elif isinstance(event, events.InitialPose):
            self._take_initial_pose(event)
        elif isinstance(event, events.Imu):
            pass
        elif self.robot.add(event, self.settings) and (now := self.robot.path.last):
            self.timeline.add_odometry(now.stamp, self.robot.path.period)
            if self.timeline.is_waiting or self._emit_prediction:
                with np.errstate(all="ignore"):
                    self._take([])
                    self._predict(now)

    def _take(self, rounds: list[CheckedRound]) -> None:
        for checked in rounds:
            self.timeline.add(checked, self.settings)
        while (due := self.timeline.next_due(self.settings)) is not None:
            self.solve(due)

    def solve(self, checked: CheckedRound) -> None:
        """The steps of a round, once it has been gathered, screened and dated."""
        settings, estimator, timeline = self.settings, self.estimator, self.timeline
        estimator.configure(settings, len(self.robot.antennas.names) or 1)
        if checked.ids and self.inlets.review(checked, estimator.place):
            # Nothing that was learnt from a wrong Doppler may stay.
            estimator.manager.start_afresh()
        posture = self.robot.describe(checked, timeline.lag, settings)
        if checked.ids and posture.waypoint is not None:
            estimator.follow_odometry(posture.waypoint)

        fix, tracked = estimator.solve(checked)
        estimate = Estimate(checked, fix, tracked, posture, settings)
        self.last = self._on_time(estimate) if timeline.lag < 0 else estimate
        self.commentary.annotate(self.last, bool(timeline.calibrations))
        self._emit(self.last)

        if estimate.valid or (checked.ids and not tracked.fix.valid):
            self._anchoring = estimate if estimate.valid else None
        self.inlets.has_fix |= estimate.valid
        if checked.reckoning is not None and (found := timeline.align(estimate, self.robot.path)):
            estimator.manager.forget_body()
            if found.is_mirrored:
                self.robot.mirror()
        self.commentary.renew(estimate, estimator)
        if checked.begins_loop:
            self.health = Health(self.anchors)
        self.health.observe(estimate, self.commentary.findings.is_checked)

    def _on_time(self, estimate: Estimate) -> Estimate:
        """Where the ranges are stamped late, odometry carries their fix on to its stamp."""
        now = self.robot.path.at(estimate.stamp, estimate.stamp, self.settings.odometry__timeout)
        carried = estimate.valid and now and self.estimator.carry(estimate, self.robot, now)
        return carried or estimate

    def _predict(self, now: Waypoint) -> None:
        """Carry the last fix on, for as long as the pose is known."""
        estimate, period = self._anchoring, self.health.period or _SLOWEST_PERIOD
        if self._emit_prediction is None or estimate is None:
            return
        is_recent = now.stamp - estimate.stamp < max(_LONGEST, _MOST_ROUNDS * period) * SECOND
        if is_recent and (carried := self.estimator.carry(estimate, self.robot, now)):
            limit = self.settings.tracking__max_sigma or MAX_SIGMAS * estimate.checked.toa_sigma
            grown = carried.fix.covariance[:2, :2] - estimate.fix.covariance[:2, :2]
            if grown.trace() < limit**2 and carried.stamp > estimate.stamp:
                self._emit_prediction(carried)

    def _take_initial_pose(self, pose: events.InitialPose) -> None:
        in_map = same_frame(pose.frame or self.settings.map_frame, self.settings.map_frame)
        if in_map and is_pose(pose.position, pose.orientation):
            self.estimator, self._anchoring = Estimator(self.settings, self._smooths, pose), None
            if self.robot.path.last is not None:
                self.estimator.follow_odometry(self.robot.path.last)
        else:
            self.dropped["initial pose that is corrupt or not in the map frame"] += 1

    @property
    def settings(self) -> Settings:
        """With what the input in use implies."""
        return self.inlets.current.settings

    def configure(self, settings: Settings) -> None:
        """Change the settings that may change while running."""
        self._given = settings
        self.inlets.configure(settings)

    def end_round(self) -> None:
        """Solve the packets that are waiting for the rest of their round."""
        with np.errstate(all="ignore"):
            self._take(self.inlets.flush())

    def end_bursts(self) -> None:
        """Solve the rounds that are held in case more of a burst follows."""
        self.timeline.end_bursts(self.settings)
        with np.errstate(all="ignore"):
            self._take([])

    def flush(self) -> None:
        """Solve all that is waiting, because nothing more will come."""
        self.end_round()
        self.timeline.odometry_is_behind = False
        self.end_bursts()
