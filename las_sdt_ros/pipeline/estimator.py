"""Solves rounds in either mode. One tracker serves both."""

from dataclasses import replace

import numpy as np

from ..core.filter.facing import Heading
from ..core.filter.findings import Findings, findings_of
from ..core.filter.manager import TrackManager
from ..core.filter.observation import Gaussian, Observation, Options
from ..core.filter.outcome import Outcome
from ..core.filter.snapshot import Snapshots
from ..core.fix import Fix, blank_fix
from ..core.linalg import Array
from .frames.geometry import about_z, swung
from .frames.odometry import UNUSED
from .frames.robot import Posture
from .settings import Settings


class Estimator:
    def __init__(self, settings: Settings, smooths: bool, hint: Array | None = None) -> None:
        self._smooths, n = smooths, settings.dimensions
        self.manager = TrackManager(_options(settings, smooths), n, hint)
        self._snapshots = Snapshots(n)
        # For a track that odometry must not aid, the heading has to come from one that it does.
        self._for_heading = TrackManager(_options(settings, False), n, hint)

    def configure(self, settings: Settings) -> None:
        self.manager.configure(_options(settings, self._smooths))
        self._for_heading.configure(_options(settings, False))

    def seed_heading(self, yaw: Gaussian | None) -> None:
        for manager in (self.manager, self._for_heading):
            manager.seed_heading(yaw)

    @property
    def findings(self) -> Findings:
        return findings_of(self.manager.track)

    @property
    def heading(self) -> Heading:
        return (self._for_heading if self._for_heading.track else self.manager).heading

    def solve(
        self, observation: Observation, fresh_drift: bool, posture: Posture, settings: Settings
    ) -> tuple[Fix, Outcome]:
        """The fix to report, and the tracker's outcome. A calibration enters a track only once."""
        manager, snapshot = self.manager, settings.mode == "snapshot"
        if not observation.ids:
            fix = blank_fix(0, 2 * settings.dimensions + 2)
            return fix, Outcome(fix)
        once = observation if fresh_drift else observation._replace(drift=None)
        if settings.odometry__aid or snapshot or observation.reckoning is None:
            tracked = manager.update(once)
        else:
            aided = self._for_heading.update(once)
            tracked = manager.update(once._replace(reckoning=None))
            tracked = tracked._replace(yaw=aided.yaw, lag=aided.lag)
        if observation.drift is not None and not fresh_drift:
            tracked = _with_standing_drift(tracked, observation.drift)
        if not snapshot:
            return tracked.fix, tracked
        velocity = _velocity_aid(posture, tracked.yaw) if settings.odometry__aid else None
        row, n = None, settings.dimensions
        if velocity is not None:
            row = np.append(velocity[0][:n], velocity[1][:n, :n])[None]
        if not settings.reject_outliers:
            return self._snapshots.plain(observation, row, manager), tracked
        return self._snapshots.judged(observation, row, tracked, manager), tracked


def _options(settings: Settings, smooth: bool) -> Options:
    snapshot = settings.mode == "snapshot"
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
        smooth,
    )


def _with_standing_drift(tracked: Outcome, drift: Gaussian) -> Outcome:
    """A calibration that the track has absorbed counts as in use while the two agree."""
    fix = tracked.fix
    variance = drift.variance + fix.covariance[-1, -1]
    agrees = bool((fix.clock_drift - drift.mean) ** 2 < 4.0**2 * variance)
    return tracked._replace(fix=replace(fix, drift_used=agrees))


def _velocity_aid(posture: Posture, yaw: Gaussian | None) -> tuple[Array, Array] | None:
    """The antenna's velocity in the map, by odometry, and its covariance."""
    waypoint = posture.waypoint
    if waypoint is None:
        return None
    covariance = waypoint.motion.point_velocity(posture.lever_arm)[1]
    level = sorted(covariance.diagonal()[:2].tolist())
    if yaw is None:
        if not waypoint.motion.is_still:
            return None
        # At rest the heading does not matter, once the covariance is the same every way.
        same = level[1] if level[1] < 0.1 * UNUSED else level[0]
        return np.zeros(3), np.diag([same, same, covariance[2, 2]])
    turn = about_z(yaw.mean)
    velocity, rotation = turn @ waypoint.point(posture.lever_arm)[1], turn @ waypoint.pose.rotation
    spread = rotation @ covariance @ rotation.T + swung(velocity, yaw.variance)
    return velocity, spread + 0.75 * yaw.variance**2 * np.outer(velocity, velocity)
