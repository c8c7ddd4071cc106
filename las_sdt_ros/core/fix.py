"""What the estimators return."""

import math
from dataclasses import dataclass, replace

import numpy as np

from . import verdict
from .linalg import Array, PerRound

# Indexed by 4 for Doppler, 2 for a velocity aid and 1 for a drift aid.
_AIDED = ("LAS-SDT-k", "LAS-SDT-v", "LAS-SDT-vk")
_ESTIMATORS = np.array(["LSPM-UVD", *_AIDED, "LAS-SDT", *_AIDED], dtype=object)
_REASONS = np.array(verdict.REASONS, dtype=object)


@dataclass(frozen=True, eq=False)
class Fix:
    """An estimate of the state ``[p, b, v, k]``. For a batch, every field has a leading axis.

    Attributes:
        state: Position (m), clock offset (m), velocity (m/s) and clock drift (m/s) at the epoch.
            In an invalid fix it is the best fit found, or NaN if there was none.
        covariance: Of `state`, in the same order.
        valid: Whether the fix can be trusted as far as its covariance says.
        reason: Why it is invalid; empty when it is valid.
        iterations: Of the descent that reached it.
        chi_square: The weighted sum of the squared residuals in use.
        degrees_of_freedom: What `chi_square` should be on average.
        noise_factor: How much noisier than stated the round was found; `covariance` includes it.
        toa_residuals, doppler_residuals: Measured less predicted, NaN where missing.
        toa_used, doppler_used: False where a measurement was missing or excluded.
        velocity_used, drift_used: False where an aid was missing or rejected.
    """

    state: Array
    covariance: Array
    valid: PerRound
    reason: PerRound
    iterations: PerRound
    chi_square: PerRound
    degrees_of_freedom: PerRound
    noise_factor: PerRound
    toa_residuals: Array
    doppler_residuals: Array
    toa_used: Array
    doppler_used: Array
    velocity_used: PerRound
    drift_used: PerRound

    @property
    def position(self) -> Array:
        return self.state[..., : self.state.shape[-1] // 2 - 1]

    @property
    def clock_offset(self) -> PerRound:
        return self.state.T[self.state.shape[-1] // 2 - 1]

    @property
    def velocity(self) -> Array:
        return self.state[..., self.state.shape[-1] // 2 : -1]

    @property
    def clock_drift(self) -> PerRound:
        return self.state.T[-1]

    @property
    def estimator(self) -> PerRound:
        """``LAS-SDT``, ``LAS-SDT-v``, ``LAS-SDT-k``, ``LAS-SDT-vk`` or ``LSPM-UVD``."""
        doppler = self.doppler_used.any(axis=-1)
        return _ESTIMATORS[doppler * 4 + 2 * self.velocity_used + self.drift_used]

    def refused(self, code: int) -> "Fix":
        """The fix of one round, made invalid for one of `verdict.REASONS`. Internal."""
        return replace(self, valid=False, reason=verdict.REASONS[code])


def width(size: int, anchors: int) -> int:
    """How many numbers a fix is, as the compiled loops write it."""
    return 7 + size + size * size + 4 * anchors


def unpack(numbers: Array, size: int) -> Fix:
    """From one row of numbers, or a batch from a table.

    A row holds the verdict, iterations, chi-square, freedom, noise factor, whether each aid was
    used, the state, its covariance, the 2 M residuals, and the 2 M probabilities of being used.
    """
    at = 7 + size + size * size
    m = (numbers.shape[-1] - at) // 4
    used = numbers[..., at + 2 * m :] > 0.5
    if numbers.ndim == 1:
        code, iterations, cost, freedom, factor, velocity, drift = numbers[:7].tolist()
        code, iterations, freedom = int(code), int(iterations), int(freedom)
    else:
        code, iterations, cost, freedom, factor, velocity, drift = numbers[:, :7].T
        code, iterations, freedom = code.astype(int), iterations.astype(int), freedom.astype(int)
    return Fix(
        numbers[..., 7 : 7 + size],
        numbers[..., 7 + size : at].reshape(*numbers.shape[:-1], size, size),
        code == verdict.VALID,
        _REASONS[code],
        iterations,
        cost,
        freedom,
        factor,
        numbers[..., at : at + m],
        numbers[..., at + m : at + 2 * m],
        used[..., :m],
        used[..., m:],
        velocity > 0,
        drift > 0,
    )


def blank_fix(anchors: int, size: int, code: int = verdict.TOO_FEW) -> Fix:
    """The fix of a round that could not be solved at all."""
    numbers = np.full(width(size, anchors), math.nan)
    numbers[:7] = code, 0, math.nan, -size, 1, 0, 0
    return unpack(numbers, size)
