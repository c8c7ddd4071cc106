"""What one run leaves for the next."""

import cmath
import math
from dataclasses import dataclass, field, replace

from .events import Quaternion, Vector
from .frames.geometry import UNTURNED, product, yaw_between, yaw_quaternion
from .outputs.estimate import Estimate
from .seed import WIDE_YAW, Heading, Seed

# A heading is news once it has turned by this (rad), and a delay by this share of a fix's sigma.
_TURNED, _SHIFTED = 0.05, 0.2
# Odometry that is nearer to its origin than this may have begun anew (m).
_DRIVEN = 0.5
# The sigma of odometry's error, for each metre from the saved place.
_DRIFT = 0.03


@dataclass(frozen=True)
class Memory:
    antenna: Vector  # in the map
    sigma: float  # of that, on the floor plan
    knows_side: bool  # of anchors that are level, or along a wall
    orientation: Quaternion | None  # of the base
    delays: dict[str, float] = field(default_factory=dict)  # by path
    # What the delays were learnt with: each anchor's x, y, z and toa_bias, and some parameters.
    anchors: dict[str, tuple[float, ...]] = field(default_factory=dict)
    setup: dict[str, float] = field(default_factory=dict)
    in_odom: Vector | None = None  # the base's x, y and yaw

    def seed(self) -> Seed:
        heading = self.orientation and Heading(self.orientation, WIDE_YAW)
        return Seed(self.antenna, heading, self.knows_side, self.sigma)

    def driven_on(self, estimate: Estimate) -> "Memory | None":
        """As it is by now, if only the node has stopped, and odometry has not begun anew."""
        now = base_in_odom(estimate)
        if not (now and self.in_odom and self.orientation and math.hypot(*now[:2]) > _DRIVEN):
            return None
        (x, y, yaw), (*place, z) = self.in_odom, self.antenna
        turn = cmath.rect(1.0, yaw_between(yaw_quaternion(yaw), self.orientation))
        step, arm = turn * complex(now[0] - x, now[1] - y), estimate.checked.lever_arm
        at = complex(*place) + step
        return replace(
            self,
            antenna=(at.real, at.imag, z),
            sigma=math.hypot(self.sigma, _DRIFT * abs(step), math.hypot(*arm[:2]) / 2),
            orientation=product(yaw_quaternion(now[2] - yaw), self.orientation),
        )

    def has_moved(self, since: "Memory") -> bool:
        now, before = self.orientation, since.orientation
        has_turned = abs(yaw_between(before, now)) > _TURNED if now and before else now != before
        return has_turned or math.dist(self.antenna[:2], since.antenna[:2]) > 2 * self.sigma

    def is_news(self, since: "Memory") -> bool:
        shifts = (abs(delay - since.delays.get(name, 0.0)) for name, delay in self.delays.items())
        has_learnt = max(shifts, default=0.0) > _SHIFTED * self.sigma
        is_same_site = (self.knows_side, self.anchors) == (since.knows_side, since.anchors)
        return has_learnt or self.has_moved(since) or not is_same_site


def base_in_odom(estimate: Estimate) -> Vector | None:
    base = estimate.posture.in_odom
    return (*base.translation[:2], yaw_between(UNTURNED, base.rotation)) if base else None
