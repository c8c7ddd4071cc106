"""Steps of the receiver's clock, which all anchors show alike."""

from statistics import median

import numpy as np

from ..linalg import Array
from .measurement import Rows
from .state import Belief, Layout

# A step is a median innovation of this many sigmas.
_STEP_SIGMAS = 4.0
# After a step the variance is this many times an innovation's, which is as good as unknown.
_FORGETTING = 1e4
# TOAs that scatter by more sigmas than this are corrupt, and must not cost the offset its digits.
_WIDEST = 1e3
# A clock that steps in more than this share of about the last 20 rounds is new in every round.
_EVERY_ROUND, _MEMORY = 0.25, 20


class ClockSteps:
    def __init__(self, model: str) -> None:
        self._model = model
        self._share, self._stepped = 0.0, False

    def follow(self, layout: Layout, prior: Belief, rows: Rows, m: int, elapsed: float) -> bool:
        """Restart the offset or the drift of `prior` if it has stepped, and say whether."""
        always = self._model == "per_round" or self._share > _EVERY_ROUND
        calm = max(abs(rows.residuals).tolist()) < _STEP_SIGMAS
        if self._model == "zero" or (calm and not always):
            self._share, self._stepped = self._share * (1 - 1 / _MEMORY), False
            return False
        jacobian, toas = rows.jacobian, len(rows.slots)
        variances = np.add.reduce(jacobian.dot(prior.covariances[0]) * jacobian, axis=1) + 1.0
        sigmas, errors = np.sqrt(variances) / rows.weights, rows.residuals / rows.weights
        dopplers = slice(toas, int(np.searchsorted(rows.places, 2 * m)))
        drift = _common_step(errors[dopplers], sigmas[dopplers])
        if drift is not None:
            _restart(prior, layout.drift, drift, _FORGETTING * sigmas[dopplers].max() ** 2)
            errors = errors - drift * jacobian[:, layout.drift] / rows.weights
        offset = _common_step(errors[:toas], sigmas[:toas])
        again, self._stepped = self._stepped, offset is not None
        self._share += (self._stepped - self._share) / _MEMORY
        if toas and (always or self._stepped):
            noise = median((1.0 / rows.weights[:toas]).tolist())
            scatter = max(float(np.ptp(np.percentile(errors[:toas], (25, 75)))), noise)
            shift, scatter = median(errors[:toas].tolist()), min(scatter, _WIDEST * noise)
            _restart(prior, layout.offset, shift, _FORGETTING * scatter**2)
        if offset is not None and again and not always and dopplers.start == dopplers.stop:
            # With no Doppler, a step of the drift shows as one of the offset in every round.
            _restart(prior, layout.drift, 0.0, (offset / elapsed) ** 2)
        return always or self._stepped or drift is not None


def _common_step(errors: Array, sigmas: Array) -> float | None:
    if len(errors) < 2:
        return None
    step = median(errors.tolist())
    before, after = (median(abs(each / sigmas).tolist()) for each in (errors, errors - step))
    # Blocked paths can be most of a round, but they do not make the shortest one longer.
    shared = min((errors / sigmas * np.sign(step)).tolist()) > 0.5 * _STEP_SIGMAS
    return step if before > _STEP_SIGMAS and after < (0.5 if shared else 0.1) * before else None


def _restart(belief: Belief, index: int, shift: float, variance: float) -> None:
    belief.means[:, index] += shift
    belief.covariances[:, index, index] += variance
