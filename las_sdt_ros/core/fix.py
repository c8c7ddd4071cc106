"""What the estimators return."""

import math
from dataclasses import dataclass, replace

import numpy as np

from . import verdict
from .linalg import Array, PerRound
from .problem import Problem
from .refine import Minimum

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
        doppler = verdict.count(self.doppler_used.T) > 0
        return _ESTIMATORS[4 * doppler + 2 * self.velocity_used + self.drift_used]

    def refused(self, code: int) -> "Fix":
        """The fix of one round, made invalid for one of `verdict.REASONS`. Internal."""
        return replace(self, valid=False, reason=verdict.REASONS[code])


def make_fix(
    given: Problem, used: Array, minimum: Minimum, code: PerRound, noise_factor: PerRound = 1.0
) -> Fix:
    """Report a minimum that was found with only the rows of `given` that are `used`."""
    m = len(given.toa)
    residuals = np.where(given.weights, minimum.residuals, np.nan)
    state, covariance = minimum.state, minimum.covariance
    velocity = given.velocity_rows is not None and used[given.velocity_rows.start]
    drift = given.drift_rows is not None and used[given.drift_rows.start]
    if state.ndim == 1:
        code, velocity, drift = int(code), bool(velocity), bool(drift)
        if code == verdict.TOO_FEW:
            state, covariance, residuals = state * np.nan, covariance * np.nan, residuals * np.nan
    else:
        for array in (state, covariance, residuals):
            array[..., code == verdict.TOO_FEW] = np.nan
    return Fix(
        state.T,
        covariance.T,
        code == verdict.VALID,
        _REASONS[code],
        minimum.iterations,
        minimum.cost,
        verdict.count(used) - given.size,
        noise_factor,
        residuals[:m].T,
        residuals[m : 2 * m].T,
        used[:m].T,
        used[m : 2 * m].T,
        velocity,
        drift,
    )


def blank_fix(batch: tuple[int, ...], anchors: int, size: int, code: int = verdict.TOO_FEW) -> Fix:
    """The fix of rounds that could not be solved at all."""

    def full(value: object, *shape: int) -> Array:
        kind = object if isinstance(value, str) else type(value)
        array = np.empty((*batch, *shape), dtype=kind)
        array.fill(value)
        return array if array.ndim else array.item()

    return Fix(
        state=full(math.nan, size),
        covariance=full(math.nan, size, size),
        valid=full(False),
        reason=full(verdict.REASONS[code]),
        iterations=full(0),
        chi_square=full(math.nan),
        degrees_of_freedom=full(-size),
        noise_factor=full(1.0),
        toa_residuals=full(math.nan, anchors),
        doppler_residuals=full(math.nan, anchors),
        toa_used=full(False, anchors),
        doppler_used=full(False, anchors),
        velocity_used=full(False),
        drift_used=full(False),
    )
