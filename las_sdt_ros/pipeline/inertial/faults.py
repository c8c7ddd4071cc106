"""Why an IMU is left out, in words."""

import math

from ...core.inertial.layout import GRAVITY
from .audit import Audit
from .samples import Samples

# A faulty IMU that turns faster than this on average reads degrees (rad/s).
_DEGREES = 3.0
# A mean force that is this near to 1 is in g.
_NEAR = 0.2

APART = "it has stopped, or its stamps are on another clock than the ranges'"
UPSIDE_DOWN = "the IMU is upside down, so the lever arm does not tilt: give its mounting in TF"


def of_gravity(samples: Samples) -> str:
    """For one that does not show it."""
    cause = "has no gravity in it" if samples.strength < GRAVITY else "is in another unit"
    cause = "is in g" if abs(math.hypot(*samples.force) - 1) < _NEAR else cause
    return f"its acceleration {cause}; at rest it must read 9.8 m/s^2, upwards"


def of_motion(samples: Samples, audit: Audit) -> str:
    """Empty if it foresees the fixes as it should."""
    if not audit.is_faulty:
        return ""
    if samples.spin > _DEGREES**2:
        return "its rates are in degrees a second, and must be in rad/s"
    return (
        "it contradicts the fixes, so its axes are mirrored, its stamps are off, "
        "or the anchors are mirrored or upside down"
    )
