"""What the estimators return."""

import math
from dataclasses import dataclass

import numpy as np

from . import verdict
from .linalg import Array, PerRound

# Indexed by 4 for Doppler, 2 for a velocity aid and 1 for a drift aid.
_AIDED = ("LAS-SDT-k", "LAS-SDT-v", "LAS-SDT-vk")
_ESTIMATORS = np.array(["LSPM-UVD", *_AIDED, "LAS-SDT", *_AIDED], dtype=object)
_REASONS = np.array(verdict.REASONS, dtype=object)


@dataclass(eq=False, slots=True)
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
    residuals: Array  # of the M TOAs, then of the M Dopplers
    trust: Array  # the probability that each of those was clear
    code: PerRound = verdict.VALID
    iterations: PerRound = 0
    chi_square: PerRound = 0.0
    degrees_of_freedom: PerRound = 0
    noise_factor: PerRound = 1.0
    velocity_used: PerRound = False
    drift_used: PerRound = False

    @property
    def valid(self) -> PerRound:
        return self.code == verdict.VALID

    @property
    def reason(self) -> PerRound:
        return _REASONS[self.code]

    @property
    def toa_residuals(self) -> Array:
        return self.residuals[..., : self.trust.shape[-1] // 2]

    @property
    def doppler_residuals(self) -> Array:
        return self.residuals[..., self.trust.shape[-1] // 2 :]

    @property
    def toa_used(self) -> Array:
        return self.trust[..., : self.trust.shape[-1] // 2] > 0.5

    @property
    def doppler_used(self) -> Array:
        return self.trust[..., self.trust.shape[-1] // 2 :] > 0.5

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
        if self.trust.ndim == 1:
            doppler = max(self.trust.tolist()[len(self.trust) // 2 :], default=0.0) > 0.5
        else:
            doppler = self.doppler_used.any(axis=-1)
        return _ESTIMATORS[doppler * 4 + 2 * self.velocity_used + self.drift_used]


def blank_fix(anchors: int, size: int, code: int = verdict.TOO_FEW) -> Fix:
    """The fix of a round that could not be solved at all."""
    blanks = [np.full(shape, math.nan) for shape in (size, (size, size), 2 * anchors)]
    state, covariance, residuals = blanks
    return Fix(state, covariance, residuals, np.zeros(2 * anchors), code, 0, math.nan, -size)
