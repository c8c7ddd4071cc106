"""What the tracker makes of a round."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..fix import Fix
from ..linalg import Array
from .misfit import widen
from .observation import Gaussian


class Sides(NamedTuple):
    """The plane of level anchors, and the probability that a state is on the wrong side of it."""

    centre: Array
    normal: Array
    doubt: float
    blur: float  # the variance of heights that the ranges cannot tell from none
    hidden: Array | None  # a covariance of the position, which a clock's offset hides

    def span(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        """The moments of a state and its mirror image together."""
        n, height, variance = len(self.normal), self.height(state), self.variance(covariance)
        across = np.zeros(len(state))
        across[:n] = height * self.normal
        across[n + 1 : -1] = self.normal.dot(state[n + 1 : -1]) * self.normal
        covariance = covariance + 4 * self.doubt * (1 - self.doubt) * across * across[:, None]
        # A range follows the square of the height, so near the plane errors are larger than linear.
        bent = min(variance, self.blur) * self.blur / (height**2 + self.blur)
        covariance[:n, :n] += bent * self.normal * self.normal[:, None]
        if self.hidden is not None:
            covariance[:n, :n] += self.hidden
        return state - 2 * self.doubt * across, covariance

    def height(self, state: Array) -> float:
        return float(self.normal.dot(state[: len(self.normal)] - self.centre))

    def is_near(self, state: Array) -> bool:
        return self.height(state) ** 2 < 4 * self.blur

    def variance(self, covariance: Array) -> float:
        n = len(self.normal)
        return float(self.normal.dot(covariance[:n, :n]).dot(self.normal))


class Widening(NamedTuple):
    """For errors that the filter's model lacks."""

    factor: float = 1.0  # on the position's and the offset's sigmas
    misfit: float = 0.0  # a variance for each of them, where the ranges do not fit the anchors
    height: float = 0.0  # one for z, where a measured height may be wrong


def reported(state: Array, covariance: Array, widening: Widening, sides: Sides | None) -> None:
    """Turn the filter's moments into a fix's, in place."""
    widen(covariance, *widening)
    if sides is not None:
        state[:], covariance[:] = sides.span(state, covariance)


class Trace(NamedTuple):
    """For the smoother: the whole state after a round, followed by that after the round before."""

    mean: Array
    covariance: Array
    reported: slice  # where ``[p, b, v, k]`` is
    is_first: bool  # of its track


class Stance(NamedTuple):
    """What the track knows of the robot's body."""

    yaw: Gaussian | None = None  # in the map: of odometry's frame, or with none, of the base
    rate: Gaussian = Gaussian(0.0, 0.0)  # at which that turns
    lag: Gaussian = Gaussian(0.0, 0.0)  # seconds by which odometry's stamps are ahead
    arm: complex = 0j  # learnt, beyond the given one
    arm_variance: float = 0.0  # on each axis
    arm_share: float = 0.0  # the probability that there is such an arm


@dataclass(eq=False, slots=True)
class Outcome:
    fix: Fix  # of the antenna
    elapsed: float = np.inf  # since the track's last round; infinite if it has no earlier one
    stance: Stance = Stance()  # noqa: RUF009
    blocked: tuple[Hashable, ...] = ()
    widening: Widening = Widening()  # noqa: RUF009
    sides: Sides | None = None
    trace: Trace | None = None
    # What odometry has added since to the state and to its variances.
    carried_by: tuple[Array, Array] | None = None
