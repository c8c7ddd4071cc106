"""How a path errs: how often it is blocked, for how long, and by how much."""

import math

import numpy as np
from scipy.special import ndtr

from ..linalg import Array
from .state import BLOCKED, CLEAR, NOT_A_PATH, SUDDEN

# Rows: a path that was clear, blocked or sudden; a Doppler or an aid; a path that is heard for the
# first time. Columns: how often its next label is clear, blocked or sudden. These counts are the
# prior, and each site adds its own.
_PRIOR_COUNTS = np.array(
    [[49.0, 0.0, 1.0], [1.0, 48.0, 1.0], [5.0, 4.0, 1.0], [199.0, 0.0, 1.0], [40.0, 0.0, 10.0]]
)
# The counts of a site fade beyond this many receptions for each row.
_MEMORY = 1000.0
# The median size of a sudden error, in sigmas. Beyond it the density falls as the square.
USUAL_SIGMAS = 8.0
# An obstacle only lengthens a path, so this share is left for wrong surveys, ids and timestamps.
_SHORT_SHARE = 0.004
# The weight, in each round, of a blockage that shortens a path which has been clear.
_SHORT_BLOCKAGE = 0.001
# A calibration or a height is wrong less often than a Doppler, by this logarithm.
SOUND_AID = -5.0
LOG_ROOT_TWO_PI = 0.5 * math.log(math.tau)


class LabelRates:
    """The probability of each change of label, from what the site has shown so far."""

    def __init__(self) -> None:
        self._counts = np.zeros(_PRIOR_COUNTS.shape)
        self._clear_paths = self._clear_others = 0
        self._refresh()

    def count(self, before: Array, after: Array, weights: Array) -> None:
        """The labels of each row under each hypothesis, and the hypotheses' probabilities."""
        shares = weights.repeat(before.shape[1])
        self._counts += np.bincount((3 * before + after).ravel(), shares, 15).reshape(5, 3)
        self._refresh()

    def count_clear(self, paths: int, others: int) -> None:
        """A round in which all rows were clear, as before. These are added up in batches."""
        self._clear_paths += paths
        self._clear_others += others
        if self._clear_paths > 0.1 * self._counts.item(CLEAR, CLEAR):
            self._refresh()

    @property
    def log_odds_of_blockage(self) -> float:
        """At any one time. They are at most even, or each blockage would make the next likelier."""
        rates = self.log_probabilities
        return min(
            float(rates[CLEAR, SUDDEN] + rates[SUDDEN, BLOCKED] - rates[BLOCKED, CLEAR]), 0.0
        )

    def _refresh(self) -> None:
        self._counts[CLEAR, CLEAR] += self._clear_paths
        self._counts[NOT_A_PATH, CLEAR] += self._clear_others
        self._clear_paths = self._clear_others = 0
        self._counts /= np.maximum(np.add.reduce(self._counts, axis=1) / _MEMORY, 1.0)[:, None]
        counts = self._counts + _PRIOR_COUNTS
        self.log_probabilities: Array = np.log(counts / np.add.reduce(counts, axis=1)[:, None])


def log_likelihoods(residuals: Array, variances: Array, toas: int) -> Array:
    """Of each row under each label, ``(..., R, 3)``, in sigmas.

    The last axis of the arguments holds R rows taken as clear, then the first `toas` of them
    taken as blocked.
    """
    rows = residuals.shape[-1] - toas
    found = np.zeros((*residuals.shape[:-1], rows, 3))
    normal = -0.5 * (residuals * residuals / variances + np.log(variances)) - LOG_ROOT_TWO_PI
    found[..., CLEAR], found[..., :toas, BLOCKED] = normal[..., :rows], normal[..., rows:]
    errors, sigmas = residuals[..., :rows], np.sqrt(variances[..., :rows])
    side = _SHORT_SHARE + (1.0 - 2 * _SHORT_SHARE) * ndtr(errors / sigmas)
    side[..., toas:] = 0.5
    width = USUAL_SIGMAS + sigmas
    found[..., SUDDEN] = np.log(side * width / np.square(width + abs(errors)))
    return found


def log_lasting(excesses: Array, variances: Array, untried: Array) -> Array:
    """The weight, for one round, of blockages that add these sigmas.

    An anchor that has never been clear may be wrongly surveyed, and so read short for good.
    """
    signed = np.where(untried, abs(excesses), excesses)
    return np.log(_SHORT_BLOCKAGE + ndtr(signed / np.sqrt(variances + 1.0)))
