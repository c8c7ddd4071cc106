"""The pipeline that the node and the command line share."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.fix import Fix
from ..core.linalg import Array
from ..core.minima import Hints
from ..core.problem import LARGEST, Problem
from ..core.solver import solve_problem
from ..core.tracker import Track, Tuning
from . import bias, doppler_check, timing
from .anchors import Anchors
from .assembler import Assembler
from .body import Body, Stance, VelocitySample
from .estimate import Estimate
from .events import (
    MAX_RECEPTIONS,
    SECOND,
    Broadcast,
    Calibration,
    Event,
    InitialPose,
    Odometry,
    Packet,
    oversized,
)
from .frames import StaticTree, is_pose, same_frame
from .health import Health
from .noise import NoiseMonitor
from .screening import Heard, Screen
from .settings import Settings
from .tracking import Tracking

# Seconds for which the last fix may choose between mirror solutions.
_HINT_LIFE = 10.0
# Fixes from a track share their errors, so each tells the heading less than it seems to.
_TRACK_CORRELATION = 4.0


class Localizer:
    """Takes events in their order of arrival, and calls `emit` once for each round.

    `emit` runs before the statistics are updated, which keeps them out of the latency.
    """

    def __init__(
        self, settings: Settings, anchors: Anchors, emit: Callable[[Estimate], None]
    ) -> None:
        self.settings, self.anchors, self._emit = settings, anchors, emit
        self._tree = StaticTree()
        self.reset()

    def reset(self) -> None:
        """Forget everything but the static transforms."""
        self.dropped: Counter[str] = Counter()
        self.assembler = Assembler(self.settings, self.anchors)
        self.body = Body(self._tree)
        self.health = Health(self.anchors)
        self.last: Estimate | None = None
        # Why each aid was not used in the last round; empty if it was.
        self.no_velocity_aid, self.no_drift_aid = "no odometry", "no calibration"
        self._calibrations: timing.Recent[Calibration] = timing.Recent(64)
        self._loops = timing.LoopDetector()
        self._start_hint: Array | None = None
        self._restart()

    def _restart(self) -> None:
        self._screen = Screen(self.anchors, self.dropped)
        self._tracking = Tracking()
        self._noise, self._doppler = NoiseMonitor(), doppler_check.DopplerCheck()
        self._previous: timing.Moment | None = None
        self._lasting: Array | None = None
        self._bias_pace = timing.Pace(0.2)
        self._hint: tuple[int, Array] | None = None

    def configure(self, settings: Settings) -> None:
        """Change the settings that may change while running."""
        old, self.settings = self.settings, settings
        if settings.mode != old.mode:
            self._tracking = Tracking()
        if (settings.toa_sigma, settings.doppler_sigma, settings.reject_outliers) != (
            old.toa_sigma,
            old.doppler_sigma,
            old.reject_outliers,
        ):
            self._noise = NoiseMonitor()

    @property
    def warnings(self) -> list[str]:
        """What has been wrong with the measurements for some time."""
        doppler = doppler_check.WARNING if self._doppler.disagrees else ""
        return [each for each in (doppler, self._noise.warning) if each]

    def feed(self, event: Event) -> None:
        with np.errstate(all="ignore"):
            if isinstance(event, Broadcast):
                self._solve(event)
            elif isinstance(event, Packet):
                for broadcast in self.assembler.add(event):
                    self._solve(broadcast)
            elif isinstance(event, Odometry):
                self.body.add(event)
                if self.body.fault:
                    self.dropped[self.body.fault] += 1
            elif isinstance(event, Calibration):
                if abs(event.drift) < LARGEST and 0 <= event.variance < LARGEST:
                    self._calibrations.add(event)
                else:
                    self.dropped["corrupt calibration"] += 1
            elif isinstance(event, InitialPose):
                self._take_initial_pose(event)
            elif not self._tree.add(event):
                self.dropped["corrupt static transform"] += 1

    def flush(self) -> None:
        """Solve the packets that are waiting for the rest of their round."""
        for broadcast in self.assembler.flush():
            self.feed(broadcast)

    def _take_initial_pose(self, pose: InitialPose) -> None:
        in_map = same_frame(pose.frame or self.settings.map_frame, self.settings.map_frame)
        if not (in_map and is_pose(pose.position, pose.orientation)):
            self.dropped["initial pose that is corrupt or not in the map frame"] += 1
            return
        self._start_hint = np.array(pose.position[: self.settings.dimensions])
        self._hint, self._tracking = None, Tracking()
        self.body.seed(pose, self.settings)

    def _solve(self, broadcast: Broadcast) -> None:
        settings, stamp = self.settings, broadcast.stamp
        if len(broadcast.receptions) > MAX_RECEPTIONS:
            broadcast = oversized(stamp, broadcast.frame)
        went_back, looped = self._loops.add(stamp)
        if went_back:
            self._restart()
        if looped:
            self.body.forget_after(stamp)
            self._calibrations.forget_after(stamp)
            self.health = Health(self.anchors)

        heard = self._screen(broadcast, settings)
        elapsed = self._elapsed(heard)
        end = stamp + round(heard.span * SECOND)
        stance = self._stance(stamp, end, heard, went_back)
        sample = self.body.velocity(stance, settings)
        calibration = self._calibration(stamp, end)
        fix, track, problem = self._estimate(
            heard, elapsed, None if isinstance(sample, str) else sample, calibration
        )
        reported_fix = fix
        if track is not None and self._lasting is not None:
            reported_fix = replace(fix, covariance=fix.covariance + self._lasting)
        if broadcast.refusal:
            self.dropped[broadcast.refusal] += 1
            reported_fix = replace(fix, reason=broadcast.refusal)
        notes = heard.notes + self._aid_notes(fix, sample, calibration) + self.warnings
        reported = (
            stance if settings.report_at == "start" else self._stance(end, end, heard, went_back)
        )
        noise_factor = float(fix.noise_factor * self._noise.factors[0])
        self.last = Estimate(heard, reported_fix, reported, settings, notes, noise_factor, track)
        self._emit(self.last)

        self.health.observe(self.last, elapsed)
        if heard.ids:
            self._doppler.observe(heard, elapsed)
        if fix.valid:
            self._hint, self._start_hint = (stamp, fix.position), None
            if settings.reject_outliers:
                self._noise.observe(stamp, problem, fix)
            if track is not None and self._bias_pace.due(stamp):
                healths = [self.health.anchors[name] for name in heard.ids]
                self._lasting = bias.lasting_covariance(
                    problem, fix, healths, self._noise.factors[0]
                )
            if stance.motion is not None and not went_back:
                witness = self._tracking.radio if track is not None else None
                state, spread = (witness or fix).state, (witness or fix).covariance[:2, :2]
                spread = spread * (1.0 if witness is None else _TRACK_CORRELATION)
                self.body.learn(stamp, stance, state[:2], spread, settings)

    def _elapsed(self, heard: Heard) -> float:
        """Seconds since the last round in which anything was heard; NaN if that is unknown."""
        previous, moment = self._previous, heard.moment
        if not heard.ids:
            return math.nan
        self._previous = moment
        if previous is None:
            return math.nan
        # A radio_time that stands still is one that the driver does not set.
        by_radio = timing.elapsed(previous, moment, self.settings.clock_wrap_period)
        return by_radio or (moment.stamp - previous.stamp) / SECOND

    def _stance(self, stamp: int, end: int, heard: Heard, went_back: bool) -> Stance:
        if went_back:
            # The learnt heading and the buffered odometry may be from the last pass of a bag.
            stance = self.body.stance(stamp, end, heard.frame, self.settings)
            return stance._replace(yaw=None) if stance.yaw is self.body.heading.yaw else stance
        return self.body.stance(stamp, end, heard.frame, self.settings)

    def _calibration(self, stamp: int, end: int) -> tuple[Calibration, float] | None:
        """The calibration to use, and its variance at `stamp`."""
        settings = self.settings
        found = self._calibrations.nearest(stamp, end, settings.calibration__timeout)
        if found is None:
            return None
        aged = settings.tracking__drift_noise**2 * abs(stamp - found.stamp) / SECOND
        return found, (found.variance or settings.calibration__sigma**2) + aged

    def _aid_notes(
        self, fix: Fix, sample: VelocitySample | str, calibration: tuple[Calibration, float] | None
    ) -> list[str]:
        refusal = "rejected: the radio contradicts it" if fix.valid else "no fix"
        velocity = sample if isinstance(sample, str) else f"odometry {refusal}"
        drift = "the calibration is stale" if self._calibrations else "no calibration"
        drift = drift if calibration is None else f"calibration {refusal}"
        self.no_velocity_aid = "" if fix.velocity_used else velocity if fix.valid else refusal
        self.no_drift_aid = "" if fix.drift_used else drift if fix.valid else refusal
        wanted = self.body.has_odometry and self.settings.odometry__aid
        notes = [f"unaided: {velocity}"] if wanted and not fix.velocity_used else []
        notes += [drift] if calibration is not None and not fix.drift_used else []
        return notes if fix.valid else []

    def _problem(self, heard: Heard, with_doppler: bool) -> Problem:
        settings, (toa_factor, doppler_factor) = self.settings, self._noise.factors
        height = settings.antenna_height if settings.dimensions == 2 else None
        return heard.problem(height, toa_factor, doppler_factor if with_doppler else math.inf)

    def _estimate(
        self,
        heard: Heard,
        elapsed: float,
        sample: VelocitySample | None,
        calibration: tuple[Calibration, float] | None,
    ) -> tuple[Fix, Track | None, Problem]:
        settings, hint = self.settings, self._start_hint
        if self._hint is not None and abs(heard.moment.stamp - self._hint[0]) < _HINT_LIFE * SECOND:
            hint = self._hint[1]
        hints = Hints(hint, settings.min_height, settings.max_height)
        distrust = self._doppler.disagrees and settings.reject_outliers
        if settings.mode == "tracking" and heard.ids:
            problem = self._problem(heard, not distrust)
            tuning = Tuning(
                settings.tracking__acceleration_noise,
                settings.tracking__drift_noise,
                settings.tracking__max_sigma or 20 * min(row.toa_sigma for row in heard.rows),
                settings.reject_outliers,
            )
            fix, track = self._tracking.update(
                problem, elapsed, sample, calibration, self._doppler.rough_drift, hints, tuning
            )
        else:
            problem, track = self._problem(heard, True), None
            fix = self._snapshot(problem, hints, sample, calibration)
            clean = fix.valid and fix.noise_factor < 1.5 and fix.toa_used.all()
            if distrust and not (clean and fix.doppler_used.all()):
                problem = self._problem(heard, False)
                fix = self._snapshot(problem, hints, sample, calibration)
        return fix, track, problem

    def _snapshot(
        self,
        problem: Problem,
        hints: Hints,
        sample: VelocitySample | None,
        calibration: tuple[Calibration, float] | None,
    ) -> Fix:
        n = problem.dimensions
        if sample is not None:
            problem = problem.with_velocity(sample.velocity[:n], sample.covariance[:n, :n])
        if calibration is not None:
            problem = problem.with_drift(
                np.float64(calibration[0].drift), np.float64(calibration[1])
            )
        return solve_problem(problem, hints, self.settings.reject_outliers)
