"""The unknowns that hold for a whole drive, and what is known of them beforehand."""

from dataclasses import dataclass

import numpy as np

from ...core.linalg import Array
from .drive import Drive
from .losses import cauchy, gaussian

# These come first. Each anchor's x, y, z and delay follow.
(
    COMMON,  # the delay that all ranges share
    COLD,  # what they have beyond that at first, before the radios are warm
    SCALE,  # the share by which ranges read long
    RISE,  # by which all anchors are higher than their own z
    WHEELS,  # the share by which ranges read longer than odometry
    TURNS,  # the share of each turn that odometry lacks
    GYRO,  # the rate that it lacks
    LAG,  # by which its stamps, or a track's, are ahead
    ARM_X,  # what the lever arm lacks
    ARM_Y,
    SHARED,
) = range(11)
DELAY = 3

# The sigma of what is held.
HELD = 1e-5
# That of a height which nobody has given (m).
ANY_HEIGHT = 2.5
# The sigmas of an anchor's own delay and of the common one, in stated TOA sigmas.
_OWN_DELAY, _COMMON_DELAY = 1.0, 3.0
# That of the change as the radios warm up, as a share of the common delay's.
_COLD_SHARE = 0.15
# The share to which the ranges' scale is known: light's, sound's (12 K), and one that is in doubt.
_LIGHT_SCALE, _SOUND_SCALE, ANY_SCALE = 0.001, 0.02, 0.1
# The sigmas of the wheels' scale, of theirs in turns, and of a gyro's bias (rad/s).
WHEEL_SCALE, _TURN_SCALE, _GYRO_BIAS = 0.02, 0.1, 0.01
# The sigmas of the lag (s) and of the lever arm (m).
_LAG, _ARM = 0.2, 0.1


def of_anchors(values: Array, count: int) -> Array:
    """A view with a row for each anchor."""
    return values[SHARED : SHARED + 4 * count].reshape(count, 4)


@dataclass
class Priors:
    mean: Array
    sigma: Array
    is_firm: Array  # as what the user has stated is; the others may be far off

    @classmethod
    def usual(cls, drive: Drive, places: Array, sigmas: Array) -> "Priors":
        """`places` and their `sigmas` are ``(M, 3)``."""
        count = len(drive.ids)
        mean, sigma = np.zeros((2, SHARED + 4 * count))
        of_anchors(mean, count)[:, :3], of_anchors(sigma, count)[:, :3] = places, sigmas
        of_anchors(sigma, count)[:, DELAY] = _OWN_DELAY * drive.toa_sigma
        sigma[COMMON] = _COMMON_DELAY * drive.toa_sigma if drive.clock_model == "zero" else HELD
        sigma[COLD] = max(sigma[COMMON] * _COLD_SHARE * (not drive.is_acoustic), HELD)
        sigma[SCALE] = _SOUND_SCALE if drive.is_acoustic else _LIGHT_SCALE
        if drive.track is not None:
            sigma[SCALE] = 0.02
        sigma[RISE:SHARED] = HELD, 1.0, _TURN_SCALE, _GYRO_BIAS, _LAG, _ARM, _ARM
        return cls(mean, sigma, sigma <= HELD)

    def costs(self, places: Array) -> Array:
        """Of each of some anchors' places ``(..., M, 3)``."""
        parts = self.mean, self.sigma, self.is_firm
        mean, sigma, is_firm = (of_anchors(each, places.shape[-2])[:, :3] for each in parts)
        misfit = (mean - places) / sigma
        return np.where(is_firm, gaussian(misfit)[0], cauchy(misfit)[0]).sum(axis=-1)

    def copy(self) -> "Priors":
        return Priors(self.mean.copy(), self.sigma.copy(), self.is_firm.copy())
