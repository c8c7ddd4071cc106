"""Keeps what is said of each round, and what has been wrong for some time."""

from itertools import islice

from ...core.filter.findings import Findings
from ..anchors import Anchors
from ..estimator import Estimator
from ..frames.odometry import UNMEASURED
from ..frames.robot import Robot
from ..inertial.stage import Inertial
from ..rounds import doppler_check
from ..rounds.inlets import Inlets
from ..timeline.clocks import Throttle
from . import remarks
from .estimate import Estimate

# What has been learnt is put in words at most twice a second, and after this many rounds, unless
# those are slow.
_ROUNDS = 4
# Configured anchors that one estimate lists. All at once could make a line too long to read back.
_LISTED = 64


class Commentary:
    def __init__(self, robot: Robot, inlets: Inlets, inertial: Inertial, anchors: Anchors) -> None:
        self._robot, self._inlets, self._is_due = robot, inlets, Throttle(0.5)
        self._inertial, self._wait = inertial, 0
        self._unlisted = iter(anchors)
        self.findings = Findings()
        self.warnings: list[str] = []
        self._learnt: list[str] = []
        # Why each aid was not used in the last round; empty if it was.
        self.no_velocity_aid, self.no_drift_aid = "no odometry", "no calibration"

    def annotate(self, estimate: Estimate, has_calibrations: bool) -> None:
        fix, checked, robot = estimate.fix, estimate.checked, self._robot
        refusal = (
            "rejected: the radio contradicts it" if estimate.valid else "unused: there is no fix"
        )
        absent = "the calibration is stale" if has_calibrations else "no calibration"
        self.no_velocity_aid = "" if fix.velocity_used else self._why_unaided(estimate, refusal)
        self.no_drift_aid = (
            "" if fix.drift_used else f"calibration {refusal}" if checked.drift else absent
        )
        notes = [*checked.notes]
        if estimate.valid:
            if self.no_velocity_aid and robot.has_odometry and estimate.settings.odometry__aid:
                notes.append(f"unaided: {self.no_velocity_aid}")
            if self.no_drift_aid and checked.drift:
                notes.append(self.no_drift_aid)
        estimate.notes = notes + remarks.frames(estimate) + self.warnings + self._learnt
        estimate.delays = self.findings.delays
        estimate.configured = tuple(islice(self._unlisted, _LISTED))

    def _why_unaided(self, estimate: Estimate, refusal: str) -> str:
        robot, waypoint = self._robot, estimate.posture.waypoint
        if not estimate.settings.odometry__aid:
            return "odometry.aid is false"
        if waypoint is None:
            return robot.fault or ("odometry is stale" if robot.has_odometry else "no odometry")
        if min(waypoint.motion.covariance.diagonal()[:2].tolist()) > UNMEASURED:
            return "odometry marks its twist as unused"
        return f"odometry {refusal}" if estimate.has_heading else "the heading is not known yet"

    def renew(self, estimate: Estimate, estimator: Estimator) -> None:
        """Now and then, after a round has been given out."""
        self._wait -= 1
        if (self._wait > 0 and estimate.checked.own_elapsed < 1) or not self._is_due(
            estimate.stamp
        ):
            return
        self._wait = _ROUNDS
        settings, inlet, robot = estimate.settings, self._inlets.current, self._robot
        self.findings = findings = estimator.findings
        self._learnt = remarks.delays(findings)
        self.warnings = [
            *remarks.warnings(findings, settings),
            *[remarks.RESTARTING] * estimator.manager.is_restless,
            *[doppler_check.WARNING] * inlet.doppler.disagrees,
            *remarks.synchronisation(self._inlets.synchroniser.unsynchronised()),
            *[remarks.WRONG_TWIST] * (robot.path.twist_is_wrong and robot.has_messages),
            *[remarks.MIRRORED] * robot.is_mirrored,
            *remarks.frozen(inlet.repeats.frozen),
            *remarks.level(estimate.tracked.sides, settings),
            *self._inertial.warnings,
        ]
        self.warnings += remarks.body(estimator.stance, estimator.manager.facing)
