"""The pipeline that the node and the command line share."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.fix import Fix
from ..core.problem import LARGEST
from . import events, timing
from .aids import DriftSample, VelocitySample
from .anchors import Anchors
from .assembler import Assembler
from .body import Body
from .estimate import Estimate
from .estimator import Estimator
from .events import SECOND, Broadcast, Calibration
from .frames import StaticTree, is_pose, same_frame
from .health import Health
from .screening import Heard, Screen
from .settings import Settings

# A change in any of these voids what has been learnt about the radio.
_FUNDAMENTAL = ("mode", "toa_sigma", "doppler_sigma", "reject_outliers")


class Localizer:
    """Takes events in their order of arrival, and calls `emit` once for each round.

    `emit` runs before the statistics are updated, which keeps them out of the latency.
    """

    def __init__(
        self, settings: Settings, anchors: Anchors, emit: Callable[[Estimate], None]
    ) -> None:
        self.settings, self._anchors, self._emit = settings, anchors, emit
        self._tree = StaticTree()
        self.reset()

    def reset(self) -> None:
        """Forget everything but the static transforms."""
        self.dropped: Counter[str] = Counter()
        self.assembler = Assembler(self.settings, self._anchors)
        self.body = Body(self._tree)
        self.health = Health(self._anchors)
        self.last: Estimate | None = None
        # Why each aid was not used in the last round; empty if it was.
        self.no_velocity_aid, self.no_drift_aid = "no odometry", "no calibration"
        self._calibrations: timing.Recent[Calibration] = timing.Recent(64)
        self._loops = timing.LoopDetector()
        self._screen = Screen(self._anchors, self.dropped)
        self._estimator = Estimator()
        self._previous: timing.Moment | None = None

    def configure(self, settings: Settings) -> None:
        """Change the settings that may change while running."""
        if any(getattr(settings, name) != getattr(self.settings, name) for name in _FUNDAMENTAL):
            self._estimator = self._estimator.restarted()
        self.settings = settings

    @property
    def warnings(self) -> list[str]:
        return self._estimator.warnings

    def feed(self, event: events.Event) -> None:
        with np.errstate(all="ignore"):
            if isinstance(event, Broadcast):
                self._solve(event)
            elif isinstance(event, events.Packet):
                for broadcast in self.assembler.add(event):
                    self._solve(broadcast)
            elif isinstance(event, events.Odometry):
                self.body.add(event)
                if self.body.fault:
                    self.dropped[self.body.fault] += 1
            elif isinstance(event, Calibration):
                if abs(event.drift) < LARGEST and 0 <= event.variance < LARGEST:
                    self._calibrations.add(event)
                else:
                    self.dropped["corrupt calibration"] += 1
            elif isinstance(event, events.InitialPose):
                self._take_initial_pose(event)
            elif not self._tree.add(event):
                self.dropped["corrupt static transform"] += 1

    def flush(self) -> None:
        """Solve the packets that are waiting for the rest of their round."""
        for broadcast in self.assembler.flush():
            self.feed(broadcast)

    def _take_initial_pose(self, pose: events.InitialPose) -> None:
        in_map = same_frame(pose.frame or self.settings.map_frame, self.settings.map_frame)
        if in_map and is_pose(pose.position, pose.orientation):
            self._estimator = Estimator(np.array(pose.position[: self.settings.dimensions]))
            self.body.seed(pose, self.settings)
        else:
            self.dropped["initial pose that is corrupt or not in the map frame"] += 1

    def _solve(self, broadcast: Broadcast) -> None:
        settings, stamp = self.settings, broadcast.stamp
        if len(broadcast.receptions) > events.MAX_RECEPTIONS:
            broadcast = events.oversized(stamp, broadcast.frame)
        went_back = self._follow_stamp(stamp)
        heard = self._screen(broadcast, settings)
        elapsed, end = self._elapsed(heard), stamp + round(heard.span * SECOND)

        # After a step back, the learnt heading may be from the last pass of a bag.
        stance = self.body.stance(stamp, end, heard.frame, settings, trust_heading=not went_back)
        velocity, drift = self.body.velocity(stance, settings), self._drift(stamp, end)
        sample = None if isinstance(velocity, str) else velocity
        solution = self._estimator.solve(heard, elapsed, sample, drift, settings)
        fix, reported = self._estimator.reported(solution), stance
        if broadcast.refusal:
            self.dropped[broadcast.refusal] += 1
            fix = replace(fix, reason=broadcast.refusal)
        if settings.report_at == "end":
            reported = self.body.stance(
                end, end, heard.frame, settings, trust_heading=not went_back
            )
        notes = heard.notes + self._aid_notes(fix, velocity, drift) + self.warnings
        self.last = Estimate(heard, fix, reported, settings, notes, solution.track)
        self._emit(self.last)

        self.health.observe(self.last, elapsed)
        self._estimator.learn(heard, elapsed, solution, self.health, settings)
        if fix.valid and stance.motion is not None and not went_back:
            self.body.learn(stamp, stance, *self._estimator.by_radio(solution), settings)

    def _follow_stamp(self, stamp: int) -> bool:
        """Whether time has gone back. What is slow to learn again goes only when that is sure."""
        went_back, looped = self._loops.add(stamp)
        if went_back:
            self._estimator, self._previous = self._estimator.restarted(), None
        if looped:
            self.body.forget_after(stamp)
            self._calibrations.forget_after(stamp)
            self.health = Health(self._anchors)
        return went_back

    def _elapsed(self, heard: Heard) -> float:
        """Seconds since the last round in which anything was heard; NaN if that is unknown."""
        previous, moment = self._previous, heard.moment
        if not heard.rows:
            return math.nan
        self._previous = moment
        if previous is None:
            return math.nan
        # A radio_time that stands still is one that the driver does not set.
        if moment.radio_time == previous.radio_time:
            moment = moment._replace(radio_time=math.nan)
        return timing.elapsed(previous, moment, self.settings.clock_wrap_period)

    def _drift(self, stamp: int, end: int) -> DriftSample | None:
        settings = self.settings
        found = self._calibrations.nearest(stamp, end, settings.calibration__timeout)
        if found is None:
            return None
        aged = settings.tracking__drift_noise**2 * abs(stamp - found.stamp) / SECOND
        return DriftSample(found, (found.variance or settings.calibration__sigma**2) + aged)

    def _aid_notes(
        self, fix: Fix, velocity: VelocitySample | str, drift: DriftSample | None
    ) -> list[str]:
        """Note why each aid was not used, and return what of that belongs in the status."""
        refusal = "rejected: the radio contradicts it" if fix.valid else "unused: there is no fix"
        no_velocity = velocity if isinstance(velocity, str) else f"odometry {refusal}"
        absent = "the calibration is stale" if self._calibrations else "no calibration"
        self.no_velocity_aid = "" if fix.velocity_used else no_velocity
        self.no_drift_aid = "" if fix.drift_used else f"calibration {refusal}" if drift else absent
        notes = []
        if self.no_velocity_aid and self.body.has_odometry and self.settings.odometry__aid:
            notes.append(f"unaided: {self.no_velocity_aid}")
        if self.no_drift_aid and drift:
            notes.append(self.no_drift_aid)
        return notes if fix.valid else []
