"""The pipeline that the node and the command line share."""

from collections import Counter
from collections.abc import Callable, Collection

import numpy as np

from . import events
from .anchors import Anchors
from .coast import coast_from
from .estimator import Estimator
from .frames.geometry import is_pose
from .frames.robot import Posture, Robot
from .frames.tree import FrameTree, same_frame
from .frames.waypoint import Waypoint
from .inertial.stage import Inertial
from .memory import Memory
from .outputs.commentary import Commentary
from .outputs.estimate import Estimate
from .outputs.health import Health
from .predictor import Predictor
from .recall import Recall
from .rounds.checked import CheckedRound
from .rounds.inlets import Inlets
from .seed import Seed, of_message
from .settings import Settings
from .timeline.timeline import Timeline

_RADIO = events.Broadcast, events.Packet, events.Readings


class Localizer:
    """Takes events in their order of arrival, and calls `emit` once for each round.

    Between the rounds, `emit_prediction` is called for each sample of an IMU, or with none, of
    odometry, and `emit_transform` as odometry carries the last fix on. If it `smooths`, its
    estimates hold what a `Smoothing` needs. `chosen` names the parameters that the user has set.
    """

    def __init__(
        self,
        settings: Settings,
        anchors: Anchors,
        emit: Callable[[Estimate], object],
        emit_prediction: Callable[[Estimate], object] | None = None,
        smooths: bool = False,
        chosen: Collection[str] = (),
        emit_transform: Callable[[Estimate], object] | None = None,
        memory: Memory | None = None,
    ) -> None:
        self._given, self.anchors, self._smooths = settings, anchors, smooths
        self._emit, self._emit_prediction = emit, emit_prediction
        self._emit_transform = emit_transform
        self._tree, self.chosen = FrameTree(), set(chosen)
        self.recall = Recall(memory, settings, anchors)
        self.reset()

    def reset(self) -> None:
        """Forget everything but the transforms."""
        settings, anchors = self._given, self.anchors
        self.dropped: Counter[str] = Counter()
        self.robot = Robot(self._tree, settings, self.dropped)
        self.timeline = Timeline(self.dropped)
        antennas, calibrate = self.robot.antennas, self.timeline.add_calibration
        self.inlets = Inlets(settings, self.chosen, anchors, antennas, self.dropped, calibrate)
        self.inertial = Inertial(self._tree, self.dropped)
        self.predictor = Predictor(self.robot, self.inertial)
        self.commentary = Commentary(self.robot, self.inlets, self.inertial, anchors)
        self.health = Health(anchors)
        self.last: Estimate | None = None
        self.recall.forget()
        self._begin(self.recall.seed)

    def _begin(self, seed: Seed) -> None:
        self.estimator = Estimator(self.settings, self._smooths, seed)
        self.inertial.tell(seed.heading)
        self.predictor.forget()

    def feed(self, event: events.Event) -> None:
        if isinstance(event, _RADIO):
            with np.errstate(all="ignore"):
                self._take(self.inlets.add(event))
        elif isinstance(event, events.Calibration):
            self.timeline.add_calibration(event)
        elif isinstance(event, events.InitialPose):
            self._take_initial_pose(event)
        elif isinstance(event, events.Imu):
            self._take_sample(event)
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
        settings, timeline = self.settings, self.timeline
        is_sound = self.recall.lend_delays(checked)
        if (checked.ids and self.inlets.review(checked, self.estimator.place)) or not is_sound:
            # Nothing that was learnt from a wrong Doppler, or from wrong delays, may stay.
            self.estimator.manager.start_afresh()
        posture = self.robot.describe(checked, timeline.lag, settings)
        estimate, estimator = self._estimate(checked, posture), self.estimator
        estimate = self.inertial.add_fix(estimate, max(-timeline.lag, 0))
        self.last = self._on_time(estimate) if timeline.lag < 0 else estimate
        self.commentary.annotate(self.last, bool(timeline.calibrations))
        self._emit(self.last)

        self.predictor.observe(estimate, estimator.manager)
        self.inlets.has_fix |= estimate.valid
        if checked.reckoning is not None and (found := timeline.align(estimate, self.robot.path)):
            estimator.manager.forget_body()
            if found.is_mirrored:
                self.robot.mirror()
        self.commentary.renew(estimate, estimator)
        if checked.begins_loop:
            self.health = Health(self.anchors)
        self.health.observe(estimate, self.commentary.findings.is_checked)

    def _estimate(self, checked: CheckedRound, posture: Posture) -> Estimate:
        """If the first fix contradicts the pose that it began from, the round is solved without."""
        settings, estimator = self.settings, self.estimator
        estimator.configure(settings, len(self.robot.antennas.names) or 1)
        if checked.ids and posture.waypoint is not None:
            estimator.follow_odometry(posture.waypoint)
        estimate = Estimate(checked, *estimator.solve(checked), posture, settings)
        if (
            self.recall.is_untested
            and estimate.tracked.fix.valid
            and not self.recall.test(estimate)
        ):
            self._begin(self.recall.seed)
            return self._estimate(checked, posture)
        return estimate

    def _on_time(self, estimate: Estimate) -> Estimate:
        """Where the ranges are stamped late, odometry carries their fix on to its stamp."""
        now = self.robot.path.at(estimate.stamp, estimate.stamp, self.settings.odometry__timeout)
        coast = coast_from(estimate, self.estimator.manager, self.robot)
        return (coast and now and coast.to(now)) or estimate

    def _predict(self, now: Waypoint) -> None:
        if self._emit_prediction and (carried := self.predictor.by_odometry(now, self.settings)):
            if self._emit_transform:
                self._emit_transform(carried)
            if not self.predictor.has_imu(carried.stamp, self.settings):
                self._emit_prediction(carried)

    def _take_sample(self, imu: events.Imu) -> None:
        if not (self.inertial.add_sample(imu, self.settings) and self._emit_prediction):
            return
        if found := self.predictor.by_imu(self.timeline.lag, self.settings):
            self._emit_prediction(found)

    def _take_initial_pose(self, pose: events.InitialPose) -> None:
        in_map = same_frame(pose.frame or self.settings.map_frame, self.settings.map_frame)
        if in_map and is_pose(pose.position, pose.orientation):
            self.recall.overrule()
            self._begin(of_message(pose))
            if self.robot.path.last is not None:
                self.estimator.follow_odometry(self.robot.path.last)
        else:
            self.dropped["initial pose that is corrupt or not in the map frame"] += 1

    def remember(self) -> Memory | None:
        """What the next run may begin from. None while the pose is not known."""
        if (latest := self.predictor.latest) is None:
            return None
        findings, waiting = self.estimator.findings, self.estimator.heading
        return self.recall.remember(latest, waiting, findings, self.health)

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
