"""The pose between the rounds, for as long as its sigma is within the limit."""

from ..core.filter.manager import MAX_SIGMAS, TrackManager
from ..core.linalg import Array
from .coast import Coast, coast_from
from .events import SECOND
from .frames.robot import Robot
from .frames.waypoint import Waypoint
from .inertial.stage import Inertial
from .outputs.estimate import Estimate
from .settings import Settings


class Predictor:
    """Odometry carries a fix where it can, since its error grows far more slowly than an IMU's."""

    def __init__(self, robot: Robot, inertial: Inertial) -> None:
        self._robot, self._inertial = robot, inertial
        self._coast: Coast | None = None
        self._last_by_imu: int | None = None
        self._usual = 0.0  # the limit on the variance, where the user has set none
        self.latest: Estimate | None = None  # the last fix or odometry's prediction, if that holds

    def observe(self, estimate: Estimate, manager: TrackManager) -> None:
        checked, tracked = estimate.checked, estimate.tracked.fix
        if estimate.valid:
            self._coast, self.latest = coast_from(estimate, manager, self._robot), estimate
        elif checked.ids and not tracked.valid:
            self._coast = self.latest = None
        if estimate.valid or tracked.valid:
            covariance = estimate.pose.covariance if estimate.valid else tracked.covariance
            self._usual = _variance(covariance) + (MAX_SIGMAS * checked.toa_sigma) ** 2

    def forget(self) -> None:
        self._coast = self.latest = None

    def by_odometry(self, now: Waypoint, settings: Settings) -> Estimate | None:
        coast = self._coast
        if coast is None:
            return None
        if now.stretch == coast.since.stretch and now.stamp <= coast.since.stamp:
            return None
        self.latest = carried = self._if_known(coast.to(now), settings)
        return carried if carried and carried.stamp > coast.estimate.stamp else None

    def by_imu(self, lag: int, settings: Settings) -> Estimate | None:
        """At its newest sample. Odometry's stamps are `lag` ahead of the radio's."""
        found = self._if_known(self._at_sample(lag, settings), settings)
        self._last_by_imu = found.stamp if found else self._last_by_imu
        return found

    def _at_sample(self, lag: int, settings: Settings) -> Estimate | None:
        coast, stamp = self._coast, (self._inertial.stamp or 0) + max(lag, 0)
        if coast is not None:
            now = self._robot.path.at(stamp, stamp, settings.odometry__timeout)
            if now is not None and now.stretch == coast.since.stretch:
                return coast.to(now)
        return self._inertial.predict()

    def has_imu(self, stamp: int, settings: Settings) -> bool:
        """Whether it sets the pace of the predictions."""
        newest = self._last_by_imu
        return newest is not None and abs(stamp - newest) <= settings.odometry__timeout * SECOND

    def _if_known(self, prediction: Estimate | None, settings: Settings) -> Estimate | None:
        limit = settings.tracking__max_sigma**2 or self._usual
        return prediction if prediction and _variance(prediction.pose.covariance) <= limit else None


def _variance(covariance: Array) -> float:
    """On the floor plan. Wheels say nothing of the height, and a planner does not need it."""
    return float(covariance.item(0, 0) + covariance.item(1, 1))
