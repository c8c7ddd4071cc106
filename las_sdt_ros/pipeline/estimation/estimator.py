"""Solves rounds in either mode. One tracker serves both."""

from dataclasses import replace

import numpy as np

from ...core.fix import Fix, blank_fix
from ...core.linalg import Array
from ...core.round import VelocityAid
from ...core.tracking.findings import Findings, findings_of
from ...core.tracking.manager import TrackManager
from ...core.tracking.observation import Gaussian, Observation, Options
from ...core.tracking.outcome import Outcome
from ..body.geometry import about_z, swung
from ..body.odometry import UNUSED
from ..body.robot import Posture
from ..settings import Settings
from .snapshot import Snapshots, plain_fix

# Above this share of rounds in which the track is replaced, it is not doing its job.
_RESTLESS = 0.1


class Estimator:
    def __init__(self, settings: Settings, hint: Array | None = None) -> None:
        self.manager = TrackManager(_options(settings), hint)
        self._snapshots = Snapshots()
        # For a track that odometry must not aid, the heading has to come from one that it does.
        self._for_heading = TrackManager(_options(settings), hint)

    def configure(self, settings: Settings) -> None:
        for manager in (self.manager, self._for_heading):
            manager.configure(_options(settings))

    def seed_heading(self, yaw: Gaussian | None) -> None:
        for manager in (self.manager, self._for_heading):
            manager.seed_heading(yaw)

    @property
    def findings(self) -> Findings:
        return findings_of(self.manager.track)

    @property
    def keeps_restarting(self) -> bool:
        return self.manager.restarts > _RESTLESS

    def solve(
        self, observation: Observation, fresh_drift: bool, posture: Posture, settings: Settings
    ) -> tuple[Fix, Outcome]:
        """The fix to report, and the tracker's outcome. A calibration enters a track only once."""
        manager, snapshot = self.manager, settings.mode == "snapshot"
        if not observation.ids:
            fix = blank_fix((), 0, observation.problem.size)
            return fix, Outcome(fix)
        once = observation if fresh_drift else replace(observation, drift=None)
        if settings.odometry__aid or snapshot or observation.reckoning is None:
            tracked = manager.update(once)
        else:
            aided = self._for_heading.update(once)
            tracked = manager.update(replace(once, reckoning=None))
            tracked = tracked._replace(yaw=aided.yaw, lag=aided.lag)
        if observation.drift is not None and not fresh_drift:
            tracked = _with_standing_drift(tracked, observation.drift)
        if not snapshot:
            return tracked.fix, tracked
        velocity = _velocity_aid(posture, tracked.yaw) if settings.odometry__aid else None
        if not settings.reject_outliers:
            return plain_fix(observation, velocity, manager.hints, manager.options), tracked
        if manager.track is None or tracked.step is None:
            return tracked.fix, tracked
        fix = self._snapshots.fix(observation, tracked, manager.track, velocity, manager.hints)
        return fix, tracked


def _options(settings: Settings) -> Options:
    return Options(
        settings.tracking__acceleration_noise,
        settings.tracking__drift_noise,
        settings.tracking__learn_noise,
        settings.reject_outliers or settings.mode == "snapshot",
        settings.clock_model,
        settings.tracking__max_sigma,
        settings.min_height,
        settings.max_height,
    )


def _with_standing_drift(tracked: Outcome, drift: Gaussian) -> Outcome:
    """A calibration that the track has absorbed counts as in use while the two agree."""
    fix = tracked.fix
    variance = drift.variance + fix.covariance[-1, -1]
    agrees = bool((fix.clock_drift - drift.mean) ** 2 < 4.0**2 * variance)
    return tracked._replace(fix=replace(fix, drift_used=agrees))


def _velocity_aid(posture: Posture, yaw: Gaussian | None) -> VelocityAid | None:
    """The antenna's velocity in the map, by odometry."""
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
        return VelocityAid(np.zeros(3), np.diag([same, same, covariance[2, 2]]))
    turn = about_z(yaw.mean)
    velocity, rotation = turn @ waypoint.point(posture.lever_arm)[1], turn @ waypoint.pose.rotation
    spread = rotation @ covariance @ rotation.T + swung(velocity, yaw.variance)
    return VelocityAid(velocity, spread + 0.75 * yaw.variance**2 * np.outer(velocity, velocity))
