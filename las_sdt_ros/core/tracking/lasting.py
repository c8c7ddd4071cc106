"""The lasting errors: a delay for each anchor in reach, and the scale of all ranges.

How large they may be is itself learnt from the evidence (MacKay's update), so that a well
calibrated site does not pay for states that it does not need.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from ..linalg import Array
from .observation import Observation
from .state import UNHEARD, Belief, Layout, identity

# Anchors with states of their own. More in one round are still used, but have no memory.
_MOST_ANCHORS = 40
# An anchor leaves the state when it has missed this many rounds and this many seconds.
_ABSENT_ROUNDS, _ABSENT_TIME = 40, 5.0
_MOST_REMEMBERED = 1024
# The share by which one round moves an anchor's usual sigma towards its own.
_SIZE_SHARE = 0.3
# The first sigma of a delay, in TOA sigmas, and the number of anchors that this guess counts as.
_DELAY_SIGMAS, _GUESS_WEIGHT = 0.7, 0.2
# The first sigma of the scale: sound's speed is that far off after 45 K. It falls away where it
# would come to more than the second number of TOA sigmas, which nobody could have overlooked.
_SCALE_SIGMA, _SCALE_REACH = 0.08, 100.0
# It also falls away on a site of fewer TOA sigmas than this, where delays can pass for a scale.
_SCALE_SHOWS = 100.0
# Under anchors that are low in the sky, a scale passes for a change of height. Its sigma is held to
# what moves the height by this share of the way to their plane, so that the model stays linear.
_SCALE_AS_HEIGHT = 0.1
# A delay's sigma is at most this many TOA sigmas. Larger errors are those of single paths.
MOST_DELAY_SIGMAS = 1.5
# The odds that the scale is right, before the ranges have spoken.
_RIGHT_ODDS = 200.0
# With few anchors to spare, a delay is at most this many TOA sigmas for each: more would not show.
_SIGMAS_PER_SPARE = 0.5
# Of a stated variance that white noise does not account for, this share is taken to last.
_UNSEEN_SHARE = 0.25
# A round's usual sigma is untypical if that of the next differs by this factor.
_UNTYPICAL = 10.0


class LastingErrors:
    def __init__(self, layout: Layout, toa_sigma: float, reach: float, steepness: float) -> None:
        """`steepness` is the anchors' squared rise over the squared reach; 1 if height is known."""
        self._layout = layout
        self.slots: dict[Hashable, int] = {}
        self._heard: dict[Hashable, tuple[int, float]] = {}
        self._remembered: dict[Hashable, tuple[float, float]] = {}
        self._rounds, self._time, self.toa_sigma = 0, 0.0, toa_sigma
        # Each anchor's stated variance over the usual one. A weak signal's errors last as well.
        self.sizes: Array = np.zeros(0)
        # Each delay's variance had nothing been measured. It trails `delay_variance * sizes`.
        self.priors: Array = np.zeros(0)
        self._delay_guess = self.delay_variance = (_DELAY_SIGMAS * toa_sigma) ** 2
        obvious = _SCALE_SIGMA * reach / (_SCALE_REACH * toa_sigma)
        hidden = _SCALE_SHOWS * toa_sigma / reach
        sigma = _SCALE_SIGMA / (1.0 + obvious**2 + hidden**2)
        self.scale_variance = min(sigma, _SCALE_AS_HEIGHT * steepness) ** 2
        # The share of the delays' first prior that their wander has not yet replaced.
        self.memory = 1.0
        self.has_delays = False  # that are larger than chance would make them

    def admit(self, belief: Belief, observation: Observation) -> tuple[Belief, Array | None]:
        """Give states to the anchors that have come into reach, and take them from those that left.

        Also returns which states were kept, if anything changed.
        """
        self._rounds += 1
        self._time += observation.elapsed if self._rounds > 1 else 0.0
        heard, core = self._heard, self._layout.core
        heard.update((name, (self._rounds, self._time)) for name in observation.ids)
        weights = zip(observation.ids, observation.problem.toa_weights.tolist(), strict=True)
        stated = {name: (weight * self.toa_sigma) ** -2 for name, weight in weights if weight}
        new = []
        for name, size in stated.items():
            if (slot := self.slots.get(name)) is None:
                new.append(name)
            elif size != self.sizes[slot]:
                self.sizes[slot] *= min(max(size / self.sizes[slot], 0.1), 10.0) ** _SIZE_SHARE
        if not new and self._rounds % _ABSENT_ROUNDS:
            return belief, None
        crowded = len(self.slots) + len(new) > _MOST_ANCHORS
        staying = [name for name in self.slots if not self._is_absent(name, crowded)]
        new = new[: _MOST_ANCHORS - len(staying)]
        self._heard = {name: heard[name] for name in (*staying, *new)}
        if not new and len(staying) == len(self.slots):
            return belief, None
        for name in [name for name in self.slots if name not in self._heard]:
            at = core + 2 * self.slots[name]
            self._remembered[name] = belief.means[0, at], belief.covariances[0, at, at]
            if len(self._remembered) > _MOST_REMEMBERED:
                del self._remembered[next(iter(self._remembered))]

        slots = np.array([self.slots[name] for name in staying], dtype=int)
        kept = np.concatenate((np.arange(core), (core + 2 * slots[:, None] + (0, 1)).ravel()))
        self.slots = {name: slot for slot, name in enumerate(self._heard)}
        added = (0, 2 * len(new))
        means = np.pad(belief.means[:, kept], ((0, 0), added))
        covariances = np.pad(belief.covariances[:, kept[:, None], kept], ((0, 0), added, added))
        for at, name in zip(range(len(kept), means.shape[1], 2), new, strict=True):
            prior = self.delay_variance * stated[name]
            means[:, at], variance = self._remembered.pop(name, (0.0, prior))
            covariances[:, at, at] = min(variance, prior)
        self.sizes = np.append(self.sizes[slots], [stated[name] for name in new])
        self.priors = np.append(self.priors[slots], self.delay_variance * self.sizes[len(slots) :])
        labels = np.pad(belief.labels[:, slots], ((0, 0), (0, len(new))), constant_values=UNHEARD)
        return Belief(means, covariances, belief.log_weights, labels), kept

    def _is_absent(self, name: Hashable, crowded: bool) -> bool:
        round_, time = self._heard[name]
        if crowded:
            return round_ < self._rounds
        return self._rounds - round_ > _ABSENT_ROUNDS and self._time - time > _ABSENT_TIME

    def is_misscaled(self, observation: Observation) -> bool:
        """Whether the first round's sigmas, which set the size of all priors, were untypical."""
        if self._rounds > 2 or np.count_nonzero(observation.problem.toa_weights) < 3:
            return False
        ratio = observation.toa_sigma / self.toa_sigma
        return not 1 / _UNTYPICAL < ratio < _UNTYPICAL

    def slots_of(self, ids: Sequence[Hashable]) -> Array:
        return np.array([self.slots.get(name, -1) for name in ids])

    def fade(self, decay: float) -> None:
        """Follow a step in which each delay lost this share of itself, and gained new noise."""
        left = (1.0 - decay) ** 2
        self.memory *= left
        self.priors = left * self.priors + (1.0 - left) * self.delay_variance * self.sizes

    def weigh_evidence(self, belief: Belief, noise_factor: float) -> Belief:
        """Set the prior sizes to what the estimates suggest, and correct the belief for that.

        `noise_factor` is the variance of the TOAs' white noise over the stated one.
        """
        layout, mean, variances = self._layout, belief.means[0], belief.covariances[0].diagonal()
        delays = np.arange(layout.core, len(mean), 2)
        squares = mean[delays].dot(mean[delays] / self.sizes)
        left = variances[delays] / (self.delay_variance * self.sizes)
        determined = np.maximum(1.0 - left, 0.0).sum()
        delay = (squares + _GUESS_WEIGHT * self._delay_guess) / (determined + _GUESS_WEIGHT)
        spare = layout.spare(len(delays))
        most = min(_SIGMAS_PER_SPARE * spare, MOST_DELAY_SIGMAS) ** 2 * max(
            noise_factor, 1.0 - 1.0 / spare
        )
        least = _UNSEEN_SHARE * (1.0 - noise_factor / 0.8)
        delay = min(max(delay, least * self.toa_sigma**2), most * self.toa_sigma**2)
        self.has_delays = squares > _GUESS_WEIGHT * self._delay_guess and self._rounds > 10

        # Delays that wander are a new sample each time, so each may count for little.
        old, step = self.delay_variance, 1.1 + self.memory
        self.delay_variance = min(max(delay, old / step), old * step)
        added = (1.0 / self.delay_variance - 1.0 / old) * self.memory / self.sizes
        # A prior that was set when its anchor's sigma was larger may already be wide enough.
        to_target = 1.0 / (self.delay_variance * self.sizes) - 1.0 / self.priors
        added = _available(belief, delays, np.maximum(added, np.minimum(to_target, 0.0)))
        self.priors = 1.0 / (1.0 / self.priors + added)
        return _with_precision(belief, delays, added)


def weigh_scale(
    layout: Layout, prior: float, mean: Array, covariance: Array
) -> tuple[Array, Array]:
    """The core's moments once the scale may also be exactly right.

    The filter allows for a scale that is far off. Most are not, and on a small site the ranges
    hardly tell, so that freedom alone would cost accuracy.
    """
    at = layout.scale
    scale, variance = mean.item(at), covariance.item(at, at)
    evidence = math.sqrt(prior / abs(variance)) * math.exp(-0.5 * scale**2 / abs(variance))
    right = _RIGHT_ODDS * evidence / (1.0 + _RIGHT_ODDS * evidence)
    gain = covariance[at] / variance
    change = right * (1.0 - right) * scale**2 - right * variance
    return mean - right * scale * gain, covariance + change * gain * gain[:, None]


def _available(belief: Belief, states: Array, added: Array) -> Array:
    """Hypotheses that were merged can be wider than the prior, and have none of it to give back."""
    roots = np.sqrt(np.maximum(-added, 0.0))
    if not roots.any():
        return added
    spreads = belief.covariances[:, states[:, None], states]
    taken = np.linalg.eigvalsh(spreads * roots * roots[:, None]).max()
    return np.where(added < 0, added / max(taken / 0.6, 1.0), added)


def _with_precision(belief: Belief, states: Array, added: Array) -> Belief:
    """The belief as if the zero-mean priors of some states had had this much more precision."""
    crosses = belief.covariances[:, states]
    system = identity(len(states)) + added[:, None] * crosses[:, :, states]
    gains = np.linalg.solve(system, added[:, None] * crosses)
    means = belief.means - (belief.means[:, None, states] @ gains)[:, 0]
    covariances = belief.covariances - crosses.transpose(0, 2, 1) @ gains
    return Belief(means, covariances, belief.log_weights, belief.labels)
