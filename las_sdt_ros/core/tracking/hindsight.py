"""Relabels a path whose blockage began or ended with no step for one round to show.

A blockage that grows slowly, or was there from the start, is first learnt as a delay, and one that
fades stays labelled as blocked. The belief holds the evidence of all rounds since. Exchanging the
prior of the path's error for that of the other label gives the odds between the two (the
Savage-Dickey ratio), and the belief under the better one.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from ..linalg import Array
from .lasting import MOST_DELAY_SIGMAS, LastingErrors
from .paths import USUAL_SIGMAS
from .state import BLOCKED, CLEAR, Belief, Layout

# A delay is judged once its variance is under this share of its prior's. Before that, little but
# the prior holds it, and taking that away would magnify every error of the model.
_MEASURED = 0.8
# A path that is wrongly cleared moves the fix, while one wrongly blocked only goes unused. So
# clearing is held back by this logarithm, about 3 to 1.
_CAUTION = 1.0
# An excess's prior is the positive half of a normal density: an obstacle only lengthens a path.
_LOG_ONE_SIDED = math.log(2.0)


def unblock(
    layout: Layout, belief: Belief, heard: Array, variances: Array, log_odds: float
) -> Belief:
    """Clear the blocked path whose excess is likeliest to be zero, if the odds favour that.

    `heard` holds the slots of this round's paths, `variances` each slot's white noise, and
    `log_odds` those of a path being blocked at any time.
    """
    slots = heard[belief.labels[0, heard] == BLOCKED]
    if not len(slots):
        return belief
    states = layout.core + 1 + 2 * slots
    means, spreads = belief.means[0, states], belief.covariances[0, states, states]
    wide = USUAL_SIGMAS**2 * variances[slots]
    gains = 0.5 * (np.log(wide / spreads) - means * means / spreads) - _LOG_ONE_SIDED
    gains -= log_odds + _CAUTION
    best = gains.argmax()
    if not gains[best] > 0:
        return belief
    belief = _relabelled(belief, slots[best], CLEAR, gains[best])
    _set_marginal(belief, states[best], 0.0, 0.0)
    return belief


def block(
    layout: Layout,
    belief: Belief,
    heard: Array,
    variances: Array,
    log_odds: float,
    lasting: LastingErrors,
) -> Belief:
    """Take as blocked the clear path that reads longer than a delay explains, if there is one.

    The delay is judged by the largest that any site has, since this site's were learnt from the
    very errors in question. Enough paths stay clear to give a position and to check it.
    """
    slots = heard[belief.labels[0, heard] == CLEAR]
    states = layout.core + 2 * slots
    means, spreads = belief.means[0, states], belief.covariances[0, states, states]
    priors = lasting.priors[slots]
    (suspects,) = (
        (means > 0) & (means * means > priors) & (spreads < _MEASURED * priors)
    ).nonzero()
    if not len(suspects) or layout.spare(len(slots)) < 2:
        return belief
    slots, means, spreads, priors = (each[suspects] for each in (slots, means, spreads, priors))
    # What the rounds alone say of each error, with no prior.
    error_variances = 1.0 / (1.0 / spreads - 1.0 / priors)
    errors = error_variances * means / spreads
    noise = np.maximum(variances[slots], lasting.toa_sigma**2 * lasting.sizes[slots])
    as_delay = np.maximum(MOST_DELAY_SIGMAS**2 * noise, priors) + error_variances
    as_blocked = USUAL_SIGMAS**2 * noise + priors + error_variances
    shares = 1.0 - error_variances / as_blocked
    gains = 0.5 * (np.log(as_delay / as_blocked) + errors**2 * (1 / as_delay - 1 / as_blocked))
    gains += log_ndtr(shares * errors / np.sqrt(shares * error_variances + priors))
    gains += _LOG_ONE_SIDED + log_odds
    best = gains.argmax()
    if not gains[best] > 0:
        return belief
    belief = _relabelled(belief, slots[best], BLOCKED, gains[best])
    delay = layout.core + 2 * slots[best]
    _set_marginal(belief, delay, shares[best] * errors[best], shares[best] * error_variances[best])
    _make_excess(belief, delay, priors[best])
    return belief


def _relabelled(belief: Belief, slot: int, label: int, gain: float) -> Belief:
    """With a new label in the likeliest hypothesis, whose earlier self goes to the end."""
    belief = belief.take([*range(len(belief.means)), 0])
    belief.labels[0, slot] = label
    belief.log_weights[0] += gain
    belief.log_weights -= np.logaddexp.reduce(belief.log_weights)
    return belief


def _set_marginal(belief: Belief, state: int, mean: float, variance: float) -> None:
    """Give one state of the likeliest hypothesis these moments, and let the others follow."""
    means, covariance = belief.means[0], belief.covariances[0]
    gain = covariance[state] / covariance[state, state]
    means += gain * (mean - means[state])
    covariance += (variance - covariance[state, state]) * gain * gain[:, None]
    covariance[state] = covariance[:, state] = variance * gain


def _make_excess(belief: Belief, delay: int, prior: float) -> None:
    """What was a delay is now the sum of an excess and a delay of which only the prior is known."""
    means, covariance, pair = belief.means[0], belief.covariances[0], slice(delay, delay + 2)
    means[pair] = 0.0, means[delay]
    covariance[delay + 1] = covariance[delay]
    covariance[:, delay + 1] = covariance[:, delay]
    covariance[delay] = covariance[:, delay] = 0.0
    covariance[pair, pair] += prior * np.array([[1.0, -1.0], [-1.0, 1.0]])
