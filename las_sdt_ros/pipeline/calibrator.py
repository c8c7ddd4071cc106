"""Measures the clock's drift while the robot stands still."""

from collections.abc import Callable
from dataclasses import replace

from .anchors import Anchors
from .events import Calibration
from .localizer import Localizer
from .outputs.estimate import Estimate
from .settings import Settings
from .timeline.clocks import Throttle

_FEWEST_ROUNDS = 5
_INTERVAL = 0.5


def make_calibrator(
    settings: Settings, anchors: Anchors, emit: Callable[[Calibration], None]
) -> Localizer:
    """A tracker whose drift is given out while odometry says "still" and the radio agrees.

    Its variance allows for the drift's own random walk, which a plain average would not.
    """
    due, still_rounds = Throttle(_INTERVAL), 0

    def consider(estimate: Estimate) -> None:
        nonlocal still_rounds
        waypoint = estimate.posture.waypoint
        still = waypoint is not None and waypoint.motion.is_still
        still_rounds = (
            still_rounds + 1 if still and estimate.valid and estimate.fix.velocity_used else 0
        )
        if still_rounds >= _FEWEST_ROUNDS and due(estimate.stamp):
            clock, covariance = estimate.clock
            emit(Calibration(estimate.stamp, float(clock[1]), float(covariance[1, 1])))

    return Localizer(replace(settings, mode="tracking", odometry__aid=True), anchors, consider)
