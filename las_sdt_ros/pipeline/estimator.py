"""Solves rounds in either mode. One tracker serves both."""

from copy import copy
from functools import cached_property

import numpy as np

from ..core.filter.findings import Findings, findings_of
from ..core.filter.manager import TrackManager
from ..core.filter.observation import Gaussian, Options
from ..core.filter.outcome import Outcome, Stance
from ..core.filter.snapshot import Snapshots
from ..core.fix import Fix, blank_fix
from ..core.model import transition
from ..core.verdict import OVERSIZED, TOO_FEW
from .frames.geometry import yaw_between
from .frames.waypoint import Waypoint
from .rounds.checked import CheckedRound
from .seed import Seed
from .settings import Settings

# A change in any of these voids what has been learnt about the radio.
_FUNDAMENTAL = ("mode", "clock_model", "toa_sigma", "doppler_sigma", "reject_outliers")


class Estimator:
    def __init__(self, settings: Settings, smooths: bool, seed: Seed) -> None:
        self.settings, self._smooths = settings, smooths
        self.heading = seed.heading  # until there is odometry for it to turn
        n, self._tags, self._stretch = settings.dimensions, 1, 0
        hint = np.array(seed.place[:n]) if seed.chooses_side else None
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
        """Seed the heading from a given pose, and forget it when odometry's path breaks."""
        if self.heading is not None:
            (orientation, variance), self.heading = self.heading, None
            yaw = yaw_between(waypoint.rotation, orientation)
            self.manager.seed_heading(Gaussian(yaw, variance))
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
