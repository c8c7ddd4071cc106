"""Solves rounds in either mode. One tracker serves both."""

from copy import copy
from functools import cached_property

import numpy as np

from ..core.filter.findings import Findings, findings_of
from ..core.filter.manager import TrackManager
from ..core.filter.observation import Gaussian, Observation, Options
from ..core.filter.outcome import Outcome, Stance
from ..core.filter.snapshot import Snapshots
from ..core.fix import Fix, blank_fix
from ..core.model import transition
from ..core.verdict import OVERSIZED, TOO_FEW
from .events import SECOND, InitialPose
from .frames.geometry import unit, yaw_between
from .frames.reckoning import reckoning_of
from .frames.robot import Robot
from .frames.waypoint import Waypoint
from .outputs.estimate import Estimate
from .rounds.checked import CheckedRound
from .settings import Settings

# A change in any of these voids what has been learnt about the radio.
_FUNDAMENTAL = ("mode", "clock_model", "toa_sigma", "doppler_sigma", "reject_outliers")
# What RViz gives an initial pose, for one that states no variance (rad^2).
_SEED_VARIANCE = 0.0685


class Estimator:
    def __init__(self, settings: Settings, smooths: bool, seed: InitialPose | None = None) -> None:
        self.settings, self._smooths, self._seed = settings, smooths, seed
        n, self._tags, self._stretch = settings.dimensions, 1, 0
        hint = None if seed is None else np.array(seed.position[:n])
        self.manager = TrackManager(self._options(), n, hint)
        self.stance, self.place = Stance(), list[float]()  # as the track last had them

    def configure(self, settings: Settings, tags: int) -> None:
        if settings is self.settings and tags == self._tags:
            return
        if any(getattr(settings, name) != getattr(self.settings, name) for name in _FUNDAMENTAL):
            self.manager.start_afresh()
        self.settings, self._tags = settings, tags
        self.manager.configure(self._options())

    def _options(self) -> Options:
        settings, snapshot = self.settings, self.settings.mode == "snapshot"
        return Options(
            settings.tracking__acceleration_noise,
            settings.tracking__drift_noise,
            settings.tracking__learn_noise,
            settings.tracking__lasting_error,
            settings.clock_model,
            settings.min_height,
            settings.max_height,
            settings.reject_outliers or snapshot,
            settings.tracking__max_sigma,
            "start" if snapshot else settings.report_at,
            self._smooths,
            self._tags,
            settings.odometry__aid or snapshot,
        )

    @cached_property
    def _snapshots(self) -> Snapshots:
        return Snapshots(self.settings.dimensions)

    @property
    def findings(self) -> Findings:
        return findings_of(self.manager.track)

    def follow_odometry(self, waypoint: Waypoint) -> None:
        """Seed the heading from an initial pose, and forget it when odometry's path breaks."""
        if self._seed is not None:
            pose, self._seed = self._seed, None
            variance = pose.yaw_variance if pose.yaw_variance > 0 else _SEED_VARIANCE
            yaw = yaw_between(waypoint.rotation, unit(pose.orientation))
            self.manager.seed_heading(Gaussian(yaw, min(variance, 10.0)))
        elif waypoint.stretch != self._stretch:
            self.manager.seed_heading(None)
        self._stretch = waypoint.stretch

    def solve(self, checked: CheckedRound) -> tuple[Fix, Outcome]:
        """The fix to report, and the tracker's outcome."""
        settings, size = self.settings, 2 * checked.dimensions + 2
        if not checked.ids:
            fix = blank_fix(0, size, OVERSIZED if checked.is_oversized else TOO_FEW)
            return fix, Outcome(fix)
        tracked = self.manager.update(checked)
        self.stance = tracked.stance
        if tracked.fix.valid:
            self.place = tracked.fix.state[:2].tolist()
        if settings.mode != "snapshot":
            return tracked.fix, tracked
        solve = self._snapshots.solve if settings.reject_outliers else self._snapshots.plain
        fix = solve(checked, tracked, self.manager, settings.odometry__aid)
        if settings.report_at == "end":
            fix, moved = copy(fix), transition(size, checked.span)
            fix.state, fix.covariance = moved @ fix.state, moved @ fix.covariance @ moved.T
        return fix, tracked

    def carry(self, estimate: Estimate, robot: Robot, end: Waypoint) -> Estimate | None:
        """An estimate, run on to a later waypoint. None if the heading is not known."""
        checked, start, settings = estimate.checked, estimate.posture.waypoint, estimate.settings
        if not (start and checked.reckoning and estimate.has_heading):
            return None
        if start.stretch != end.stretch or end.stamp <= start.stamp:
            return None
        lag = checked.reckoning.lag
        step = Observation((), checked.table, checked.dimensions, checked.toa_sigma, 0.0)
        step.elapsed = (end.stamp - start.stamp) / SECOND
        step.reckoning = reckoning_of(robot.path, start, [end], checked.lever_arm, lag, settings)
        # Of two stamps for one moment, the earlier is right.
        carried = self.manager.carry(estimate.fix, estimate.tracked, step, lag < 0)
        if carried is None or carried.stance.yaw is None:
            return None
        posture = robot.posture(end.stamp - round(max(lag, 0) * SECOND), end, end.stamp, settings)
        return Estimate(checked, carried.fix, carried, posture, settings)
