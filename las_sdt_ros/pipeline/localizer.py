"""The pipeline that the node and the command line share."""

import math
from collections import Counter, deque
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from ..core.filter.observation import Gaussian, Observation
from ..core.filter.outcome import Outcome
from ..core.fix import Fix
from ..core.table import LARGEST
from . import events
from .anchors import Anchors
from .estimator import Estimator
from .events import SECOND, Broadcast, Calibration
from .frames.dead_reckoning import Waypoint
from .frames.geometry import is_pose, to_transform, yaw_between
from .frames.odometry import UNUSED
from .frames.robot import Posture, Robot
from .frames.tree import FrameTree, same_frame
from .outputs import remarks
from .outputs.estimate import Estimate
from .outputs.health import Health
from .outputs.prediction import Prediction, predict
from .rounds import doppler_check
from .rounds.assembler import Assembler
from .rounds.repeats import Repeats
from .rounds.screening import CheckedRound, Screen
from .settings import Settings
from .sync.synchroniser import Synchroniser
from .timeline import clocks as timing

# A change in any of these voids what has been learnt about the radio.
_FUNDAMENTAL = ("mode", "clock_model", "toa_sigma", "doppler_sigma", "reject_outliers")
# A round waits for odometry that runs behind by more than the first, up to the second (s).
_LATE, _LONGEST_WAIT = 0.1, 2.0
# What RViz gives an initial pose, for one that states no variance (rad^2).
_SEED_VARIANCE = 0.0685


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
        emit_prediction: Callable[[Prediction], None] | None = None,
        smooths: bool = False,
        chosen: Collection[str] = (),
    ) -> None:
        self.settings, self.anchors, self._smooths = settings, anchors, smooths
        self._emit, self._emit_prediction = emit, emit_prediction
        self._tree, self.chosen = FrameTree(), set(chosen)
        self._assumed: list[events.Assumption] = []
        self.reset()

    def reset(self) -> None:
        """Forget everything but the transforms."""
        self.dropped: Counter[str] = Counter()
        self.synchroniser = Synchroniser(self.anchors, self.dropped)
        self.assembler = Assembler(self.settings, self.anchors)
        self.robot = Robot(self._tree)
        self.health = Health(self.anchors)
        self.estimator = Estimator(self.settings, self._smooths)
        self.last: Estimate | None = None
        self.warnings: list[str] = []  # what has been wrong for some time
        # Why each aid was not used in the last round; empty if it was.
        self.no_velocity_aid, self.no_drift_aid = "no odometry", "no calibration"
        self._calibrations: timing.Recent[Calibration] = timing.Recent(64)
        self._absorbed: Calibration | None = None
        self._loops = timing.LoopDetector()
        self._screen = Screen(self.anchors, self.dropped)
        self._doppler = doppler_check.DopplerCheck()
        self._repeats, self._place = Repeats(), list[float]()
        self._previous: timing.Moment | None = None
        self._waiting: deque[Broadcast] = deque()
        self._newest, self._odometry_is_behind = 0, False
        self._seed: events.InitialPose | None = None
        self._stretch = 0
        self._anchoring: Estimate | None = None  # the fix that odometry carries on
        self._delays: list[str] = []
        self._findings = self.estimator.findings
        self._remarks_due = timing.Throttle(0.25)

    def configure(self, settings: Settings) -> None:
        """Change the settings that may change while running."""
        settings = replace(settings, **events.unless_chosen(self._assumed, self.chosen))
        if any(getattr(settings, name) != getattr(self.settings, name) for name in _FUNDAMENTAL):
            self.estimator.manager.start_afresh()
        self.settings = settings
        self.assembler.each_alone = settings.mode == "snapshot"
        self.estimator.configure(settings)

    def feed(self, event: events.Event) -> None:
        with np.errstate(all="ignore"):
            if isinstance(event, Broadcast):
                self._take_round(event)
            elif isinstance(event, events.Packet):
                for broadcast in self.assembler.add(self._placed(event)):
                    self._take_round(broadcast)
            elif isinstance(event, events.Readings):
                self._take_synchronised(self.synchroniser.add(event, self.settings))
            elif isinstance(event, events.Assumption):
                if event not in self._assumed:
                    self._assumed.append(event)
                    self.configure(self.settings)
            elif isinstance(event, events.Odometry):
                self.robot.add_odometry(event, self.settings)
                self._after_odometry(event.stamp)
            elif isinstance(event, events.Link):
                if not self._tree.add(event):
                    self.dropped["corrupt transform"] += 1
                elif event.stamp is not None and self.robot.add_link(event, self.settings):
                    self._after_odometry(event.stamp)
            elif isinstance(event, events.Height):
                if not self.robot.add_height(event):
                    self.dropped["corrupt height"] += 1
            elif isinstance(event, events.InitialPose):
                self._take_initial_pose(event)
            elif abs(event.drift) < LARGEST and 0 <= event.variance < LARGEST:
                self._calibrations.add(event)
            else:
                self.dropped["corrupt calibration"] += 1

    @property
    def round_timeout(self) -> float:
        """Seconds of silence after which `end_round` is due."""
        learnt = max(self.assembler.timeout, self.synchroniser.timeout)
        return self.settings.round_timeout or learnt

    def end_round(self) -> None:
        """Solve the packets that are waiting for the rest of their round."""
        with np.errstate(all="ignore"):
            self._take_synchronised(self.synchroniser.flush(self.settings))
        for broadcast in self.assembler.flush():
            self.feed(broadcast)

    def flush(self) -> None:
        """Solve all that is waiting, because nothing more will come."""
        self.end_round()
        self._odometry_is_behind = False
        with np.errstate(all="ignore"):
            self._release()

    def _placed(self, packet: events.Packet) -> events.Packet:
        """With the place that its anchor has announced, if it has no other."""
        reception = packet.reception
        if (
            reception.anchor_position is not None
            or self.anchors.slot(reception.anchor_id) is not None
        ):
            return packet
        place = self.synchroniser.places.get(reception.anchor_id)
        return packet._replace(reception=reception._replace(anchor_position=place))

    def _take_synchronised(self, found: list[events.Packet | Calibration]) -> None:
        for event in found:
            self.feed(event)

    def _take_round(self, broadcast: Broadcast) -> None:
        self._newest = broadcast.stamp
        self._waiting.append(broadcast)
        self._release()

    def _after_odometry(self, stamp: int) -> None:
        if self.robot.fault:
            self.dropped[self.robot.fault] += 1
            return
        self._odometry_is_behind = 0 < self._newest - stamp < _LONGEST_WAIT * SECOND
        self._release()
        last = self.robot.path.last
        if self._emit_prediction and self._anchoring and last and last.stamp == stamp:
            prediction = predict(self._anchoring, last, self.health.period)
            if prediction is not None:
                self._emit_prediction(prediction)

    def _release(self) -> None:
        """Solve the waiting rounds, but for those whose odometry is still on its way."""
        path = self.robot.path
        while self._waiting:
            stamp = self._waiting[0].stamp
            if self._odometry_is_behind and path.last is not None:
                late = min(max(_LATE, 2 * path.period), self.settings.odometry__timeout)
                expected = stamp <= self._newest < path.last.stamp + _LONGEST_WAIT * SECOND
                if expected and stamp - path.last.stamp > late * SECOND:
                    return
            self._solve(self._waiting.popleft())

    def _take_initial_pose(self, pose: events.InitialPose) -> None:
        in_map = same_frame(pose.frame or self.settings.map_frame, self.settings.map_frame)
        if in_map and is_pose(pose.position, pose.orientation):
            hint = np.array(pose.position[: self.settings.dimensions])
            self.estimator = Estimator(self.settings, self._smooths, hint)
            self._seed, self._anchoring = pose, None
            self._follow_odometry(self.robot.path.last)
        else:
            self.dropped["initial pose that is corrupt or not in the map frame"] += 1

    def _solve(self, broadcast: Broadcast) -> None:
        settings, stamp = self.settings, broadcast.stamp
        if len(broadcast.receptions) > events.MAX_RECEPTIONS:
            broadcast = events.oversized(stamp, broadcast.frame)
        self._follow_stamp(stamp)
        checked = self._screen(broadcast, settings).or_empty(self._uses_doppler)
        stamp = checked.moment.stamp
        elapsed, end = self._elapsed(checked), stamp + round(checked.span * SECOND)
        posture = self.robot.posture(stamp, end, checked.frame, settings)
        calibration = self._calibrations.nearest(stamp, end, settings.calibration__timeout)
        observation = self._observation(checked, elapsed, posture, calibration)
        fix, tracked = self.estimator.solve(
            observation, calibration != self._absorbed, posture, settings
        )
        if broadcast.refusal:
            self.dropped[broadcast.refusal] += 1
            fix = replace(fix, reason=broadcast.refusal)
        if settings.report_at == "end":
            posture = self.robot.posture(end, end, checked.frame, settings)
        notes = checked.notes + self._aid_notes(fix, tracked, posture, observation.drift)
        notes += self._notes(posture)
        self.last = Estimate(checked, fix, tracked, posture, settings, notes, self._findings.delays)
        self._emit(self.last)

        if checked.ids and self.estimator.manager.track is not None:
            self._absorbed = calibration
        if fix.valid or (checked.ids and not tracked.fix.valid):
            self._anchoring = self.last if fix.valid else None
        if tracked.fix.valid:
            self._place = tracked.fix.position[:2].tolist()
        self.health.observe(self.last, elapsed)
        if self._remarks_due(stamp):
            self._renew_remarks(tracked)

    def _renew_remarks(self, tracked: Outcome) -> None:
        findings = self._findings = self.estimator.findings
        self._delays, self.health.may_blame = remarks.delays(findings), findings.is_checked
        self.warnings = [
            *remarks.warnings(findings, self.settings),
            *[remarks.RESTARTING] * self.estimator.manager.is_restless,
            *[doppler_check.WARNING] * self._doppler.disagrees,
            *remarks.synchronisation(self.synchroniser.unsynchronised()),
            *self.robot.warnings,
            *remarks.lag(tracked.lag),
            *remarks.frozen(self._repeats.frozen),
            *remarks.level(tracked.sides, self.settings),
            *remarks.wheels(self.estimator.heading, self.robot.path.gyro.bias),
        ]

    @property
    def _uses_doppler(self) -> bool:
        return not (self._doppler.disagrees and self.settings.reject_outliers)

    def _observation(
        self, checked: CheckedRound, elapsed: float, posture: Posture, found: Calibration | None
    ) -> Observation:
        settings, stamp = self.settings, checked.moment.stamp
        reckoning = drift = None
        if checked.rows:
            if self._doppler.observe(checked, elapsed) and settings.reject_outliers:
                # Nothing that was learnt from a wrong Doppler may stay.
                self.estimator.manager.start_afresh()
            self._follow_odometry(posture.waypoint)
            reckoning = self.robot.reckoning(posture, checked.times, settings)
        if found is not None:
            aged = settings.tracking__drift_noise**2 * abs(stamp - found.stamp) / SECOND
            drift = Gaussian(found.drift, (found.variance or settings.calibration__sigma**2) + aged)
        plane = settings.antenna_height if settings.dimensions == 2 else 0.0
        height = self.robot.height(posture, stamp, stamp + round(checked.span * SECOND), settings)
        repeats = settings.clock_model == "zero" and self._repeats.widen(checked, self._place)
        table, n = checked.table(plane, self._uses_doppler), settings.dimensions
        return Observation(elapsed, checked.ids, table, n, reckoning, drift, height, repeats)

    def _follow_odometry(self, waypoint: Waypoint | None) -> None:
        """Seed the heading from an initial pose, and forget it when odometry's path breaks."""
        if waypoint is None:
            return
        if self._seed is not None:
            pose, self._seed = self._seed, None
            facing = to_transform(pose.position, pose.orientation).rotation
            variance = pose.yaw_variance if pose.yaw_variance > 0 else _SEED_VARIANCE
            yaw = Gaussian(yaw_between(waypoint.pose.rotation, facing), min(variance, 10.0))
            self.estimator.seed_heading(yaw)
        elif waypoint.stretch != self._stretch:
            self.estimator.seed_heading(None)
        self._stretch = waypoint.stretch

    def _follow_stamp(self, stamp: int) -> None:
        """One wild stamp is no loop, so what is slow to learn again goes only when that is sure."""
        if self._loops.add(stamp):
            self._calibrations.forget_after(stamp)
            self.health = Health(self.anchors)

    def _elapsed(self, checked: CheckedRound) -> float:
        """Seconds since the last round in which anything was heard; NaN if that is unknown."""
        previous, moment = self._previous, checked.moment
        if not checked.rows:
            return math.nan
        self._previous = moment
        if previous is None:
            return math.nan
        # A radio_time that stands still is one that the driver does not set.
        if moment.radio_time == previous.radio_time:
            moment = moment._replace(radio_time=math.nan)
        return timing.elapsed(previous, moment, self.settings.clock_wrap_period)

    def _notes(self, posture: Posture) -> list[str]:
        return remarks.frames(posture, self.settings) + self.warnings + self._delays

    def _aid_notes(
        self, fix: Fix, tracked: Outcome, posture: Posture, drift: Gaussian | None
    ) -> list[str]:
        """Note why each aid was not used, and return what of that belongs in the status."""
        refusal = "rejected: the radio contradicts it" if fix.valid else "unused: there is no fix"
        robot, waypoint = self.robot, posture.waypoint
        if not self.settings.odometry__aid:
            why = "odometry.aid is false"
        elif waypoint is None:
            why = robot.fault or ("odometry is stale" if robot.has_odometry else "no odometry")
        elif min(waypoint.motion.covariance.diagonal()[:2].tolist()) > 0.1 * UNUSED:
            why = "odometry marks its twist as unused"
        else:
            why = f"odometry {refusal}" if tracked.yaw else "the heading is not known yet"
        absent = "the calibration is stale" if self._calibrations else "no calibration"
        self.no_velocity_aid = "" if fix.velocity_used else why
        self.no_drift_aid = "" if fix.drift_used else f"calibration {refusal}" if drift else absent
        notes = []
        if self.no_velocity_aid and robot.has_odometry and self.settings.odometry__aid:
            notes.append(f"unaided: {self.no_velocity_aid}")
        if self.no_drift_aid and drift:
            notes.append(self.no_drift_aid)
        return notes if fix.valid else []
