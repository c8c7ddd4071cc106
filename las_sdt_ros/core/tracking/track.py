"""The filter: a track, and how it absorbs a round."""

import math
from collections.abc import Hashable
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..linalg import Array
from . import hindsight, hypotheses, motion, noise, paths
from .clock import ClockSteps
from .heading import GYRO_SIGMA, LAG_SIGMA, Heading
from .hypotheses import Update
from .lasting import LastingErrors
from .measurement import Rows, rows_at
from .observation import Observation, Options, speed_sigma
from .state import BLOCKED, CLEAR, SUDDEN, Belief, diagonals, layout_of

_MOST_LINEARISATIONS = 8
# An estimate jitters within this many TOA sigmas. A viewpoint may lag by this angle (rad).
_SLACK_SIGMAS, _SLACK_ANGLE = 4, 0.2
# The model is linearised again while its curvature could come to this many sigmas.
_CURVATURE = 0.15
# The logarithm of the probability that a round follows a jolt, or that wheels have begun to slip.
_MANOEUVRE = -7.0
# Such a manoeuvre multiplies the sigmas of position and velocity by about this.
_JOLT = 3.0
# The sizes of the lasting errors are learnt again in each of the first rounds, then this often.
_EVIDENCE_ROUNDS = 16
# Paths are relabelled in hindsight this often. One round adds little to that evidence.
_HINDSIGHT_ROUNDS = 2


@dataclass(eq=False)
class Site:
    """What has been learnt of the site. It outlives a track."""

    levels: noise.NoiseLevels
    rates: paths.LabelRates
    clock: ClockSteps
    trusts_doppler: bool = False  # once a track has lived with it for some rounds


class Step(NamedTuple):
    """What a track made of a round."""

    observation: Observation
    rows: Rows
    transition: motion.Transition
    kept: Array | None  # the states that the round before passed on, if not all
    prior: Belief
    update: Update
    belief: Belief
    leaders: Array  # for each hypothesis of `belief`, its likeliest assignment in `update`
    log_likelihood: float
    linearisations: int
    manoeuvre: float  # its probability
    aided: bool
    source: Belief  # from which `prior` was predicted
    lasting: LastingErrors
    heading_starts: int


class Track:
    def __init__(
        self, first: Observation, state: Array, variances: Array, site: Site, options: Options
    ) -> None:
        """A track that is about to absorb `first`, from a vague prior on ``[p, b, v, k]``."""
        self.layout = layout = layout_of(first.problem.dimensions)
        self.site, self.options, self.rounds = deepcopy(site), options, 0
        reach = max(math.sqrt(first.problem.reach_squared(state)), first.toa_sigma)
        steepness = 1.0
        if layout.dimensions == 3 and first.height is None:
            rises = first.problem.geometry.anchors[2] - state[2]
            steepness = (np.mean(rises**2) + first.toa_sigma**2) / reach**2
        self.lasting = LastingErrors(layout, first.toa_sigma, reach, steepness)
        mean, spread = np.zeros((2, layout.core))
        mean[layout.motion], spread[layout.motion] = state, variances
        spread[[layout.gyro_bias, layout.lag]] = GYRO_SIGMA**2, LAG_SIGMA**2
        spread[layout.scale] = self.lasting.scale_variance
        self.belief = Belief(mean[None], np.diag(spread)[None], np.zeros(1), np.zeros((1, 0), int))
        self.heading = Heading(layout)
        self.heading.set(self.belief, None)
        self.site.levels.restart(layout.core)
        self.last: Step | None = None
        self._learnt = True
        self._once_clear: set[Hashable] = set()
        self._viewpoint = state[layout.position]

    def absorb(self, observation: Observation) -> Step:
        """Predict, associate and correct."""
        self.learn()
        layout, last, lasting = self.layout, self.last, self.lasting
        belief, kept = lasting.admit(self.belief, observation)
        self.heading.follow_given(belief, observation)
        starts = self.heading.starts
        aided = observation.reckoning is not None and self.heading.trusted
        transition = motion.transition(
            layout,
            belief,
            last and last.observation,
            observation,
            (last is not None and last.aided, aided),
            self.site.levels.variances,
            lasting,
        )
        if last is not None:
            corrected = last.belief.means[0]
            motion.keep_scale_free(transition, layout, last.prior.means[0], corrected)
        prior, rows, update, count = self._correct(transition.apply(belief), observation, aided)

        parents, _, scores = update.assignments
        shares = np.exp(scores - scores[0])
        total = float(np.add.reduce(shares))
        manoeuvre = float(shares.dot(parents == len(belief.means))) / total
        self.belief, leaders = update.belief, parents[:1] * 0
        if len(scores) > 1:
            self.belief, leaders = update.belief.merged()
        if layout.dimensions == 3:
            self._keep_to_side(observation)
        if aided and manoeuvre > 0.5:
            self.heading.slipped()
        self.heading.observe(self.belief, observation)
        likelihood = scores[0] + math.log(total) + np.add.reduce(np.log(rows.weights))
        outcome = (prior, update, self.belief, leaders, likelihood, count, manoeuvre, aided)
        origin = (belief, lasting, starts)
        self.last = Step(observation, rows, transition, kept, *outcome, *origin)
        self.rounds, self._learnt = self.rounds + 1, False
        return self.last

    def _correct(
        self, predicted: Belief, observation: Observation, aided: bool
    ) -> tuple[Belief, Rows, Update, int]:
        """An iterated Kalman update, with the rows' labels chosen anew at each linearisation."""
        layout, site, position = self.layout, self.site, self.layout.position
        slots, variances = self.lasting.slots_of(observation.ids), site.levels.variances
        point = predicted.means[0]
        # A first round is linearised at its own fit, however vague the prior around that.
        spread = predicted.covariances[0, position, position].trace() if self.last else 0.0
        view = self._steady_viewpoint(point[position], spread, observation.toa_sigma)
        rows = rows_at(layout, observation, slots, point, point, spread, view, aided, variances)
        if self.last and site.clock.follow(
            layout, predicted, rows, len(slots), observation.elapsed
        ):
            rows = rows_at(layout, observation, slots, point, point, spread, view, aided, variances)
        sigma = observation.toa_sigma * math.sqrt(variances[noise.TOA])
        for count in range(1, _MOST_LINEARISATIONS + 1):
            prior, update = self._associate(predicted, rows, observation, aided)
            best = update.belief.means[0]
            move = best - rows.point
            moved = max(_squared(move[position]), _squared(move[layout.bend][position]))
            left = update.belief.covariances[0, position, position].trace()
            bent = (moved + abs(spread - left)) / (2 * min(rows.ranges.tolist()) + sigma)
            if not bent > _CURVATURE * sigma or count == _MOST_LINEARISATIONS:
                break
            spread = left + moved / 4
            rows = rows_at(layout, observation, slots, point, best, spread, None, aided, variances)
        return prior, rows, update, count

    def _keep_to_side(self, observation: Observation) -> None:
        """Level anchors cannot tell above from below, so there the height bounds do."""
        low, high, belief = self.options.min_height, self.options.max_height, self.belief
        if all(low <= z <= high for z in belief.means[:, 2].tolist()):
            return
        heights = observation.problem.geometry.anchors[2]
        if np.ptp(heights) > observation.toa_sigma:
            return
        vertical = np.arange(2, self.layout.bend.stop, 4)
        for mean, covariance in zip(belief.means, belief.covariances, strict=True):
            image = 2 * heights.mean() - mean[2]
            if low <= image <= high and not low <= mean[2] <= high:
                mean[vertical] *= -1.0
                covariance[vertical] *= -1.0
                covariance[:, vertical] *= -1.0
                mean[2] = image

    def _steady_viewpoint(self, position: Array, spread: float, toa_sigma: float) -> Array | None:
        """A place that trails the position on a slack line, and so stays put while that jitters.

        Delays are told from position by how the directions to the anchors change. Directions that
        followed the noise would seem to tell them apart too, and a parked robot would drift away.
        """
        slack = 0.0 if self.last is None else _SLACK_ANGLE * min(self.last.rows.ranges.tolist())
        slack = min(slack, _SLACK_SIGMAS * toa_sigma)
        if not spread < slack**2:
            self._viewpoint = position.copy()
            return None
        behind = self._viewpoint - position
        self._viewpoint = position + behind * min(
            slack / (math.hypot(*behind.tolist()) + 1e-12), 1.0
        )
        return self._viewpoint

    def _associate(
        self, predicted: Belief, rows: Rows, observation: Observation, aided: bool
    ) -> tuple[Belief, Update]:
        rates = self.site.rates.log_probabilities
        unquestioned = not self.options.reject_outliers
        if unquestioned:
            predicted.labels[:] = CLEAR
        if len(predicted.means) == 1 and not predicted.labels.any():
            update, calm = hypotheses.update_as_clear(self.layout, predicted, rows, rates)
            if calm or unquestioned:
                return predicted, update
        prior = self._with_jolts(predicted, observation, aided)
        names = observation.ids
        untried = [
            names[i] not in self._once_clear for i in rows.places[: len(rows.slots)].tolist()
        ]
        association = hypotheses.Association(
            self.layout, prior, rows, rates, np.array(untried, bool)
        )
        return prior, association.update(association.search(thorough=not self.rounds))

    def _with_jolts(self, predicted: Belief, observation: Observation, aided: bool) -> Belief:
        """With two more hypotheses: the robot has been jolted, and the clock has."""
        layout, prior = self.layout, predicted.take([*range(len(predicted.means)), 0, 0])
        prior.log_weights[-2:] += _MANOEUVRE
        variances, of_clock = diagonals(prior.covariances)[-2:]
        if self.options.clock_model != "zero":
            of_clock[layout.offset] += _JOLT**2 * (
                of_clock[layout.offset] + observation.toa_sigma**2
            )
        speed = _JOLT**2 * variances[layout.velocity] + self.options.acceleration_noise**2 / 4
        if aided:
            speed = speed + speed_sigma(observation.problem.geometry.anchors) ** 2
        elapsed = observation.elapsed if self.last else 0.0
        variances[layout.position] *= 1 + _JOLT**2
        variances[layout.position] += speed * elapsed**2 / 3
        variances[layout.velocity] += speed
        return prior

    def learn(self) -> None:
        """Learn from the last round. This can wait until the fix is out."""
        step, layout, levels = self.last, self.layout, self.site.levels
        if step is None or self._learnt:
            return
        self._learnt = True
        parents, labels, _ = step.update.assignments
        if len(step.prior.means) == 1:
            toas = len(step.rows.slots)
            self.site.rates.count_clear(toas, labels.shape[1] - toas)
        elif self.rounds > 1:
            shares = np.exp(step.update.belief.log_weights)
            before = hypotheses.earlier_labels(step.prior, step.rows)[parents]
            self.site.rates.count(before, labels, shares / np.add.reduce(shares))
        # A round that did not settle says nothing of the noise.
        if step.linearisations == _MOST_LINEARISATIONS:
            levels.restart(len(step.transition.shift))
        elif self.options.learn_noise:
            if step.kept is not None:
                levels.rearrange(step.kept, len(step.transition.shift))
            whole = levels.is_due(step.observation.elapsed)
            levels.predict(step.transition.matrix, *self._prediction_derivatives(step, whole))
            levels.correct(step.update.correction, step.rows.noises * (labels[0] != SUDDEN), whole)
            if parents[0] == len(step.prior.means) - 1 > 0:
                levels.raise_level(noise.DRIFT)
            if step.manoeuvre > 0.5:
                levels.raise_level(noise.TRAVEL if step.aided else noise.ACCELERATION)
                if layout.dimensions == 3 and not step.aided:
                    levels.raise_level(noise.CLIMB)
        if len(self._once_clear) != len(self.lasting.slots) or step.kept is not None:
            now = zip(self.lasting.slots, self.belief.labels[0].tolist(), strict=True)
            self._once_clear = {n for n, label in now if label == CLEAR or n in self._once_clear}
        self.site.trusts_doppler |= self.rounds > _EVIDENCE_ROUNDS
        self.lasting.fade(step.transition.decay)
        if self.options.reject_outliers and not self.rounds % _HINDSIGHT_ROUNDS:
            self._relabel(step.rows.slots[step.rows.slots >= 0])
        if self.rounds < _EVIDENCE_ROUNDS or not self.rounds % _EVIDENCE_ROUNDS:
            self.belief = self.lasting.weigh_evidence(self.belief, levels.variances[noise.TOA])

    def _relabel(self, heard: Array) -> None:
        layout, lasting, log_odds = self.layout, self.lasting, self.site.rates.log_odds_of_blockage
        variances = self.site.levels.variances[noise.TOA] * lasting.toa_sigma**2 * lasting.sizes
        belief = hindsight.unblock(layout, self.belief, heard, variances, log_odds)
        self.belief = hindsight.block(layout, belief, heard, variances, log_odds, lasting)

    def _prediction_derivatives(self, step: Step, whole: bool) -> tuple[Array, Array | None]:
        """A delay that wanders faster also fades faster, which the process noise alone omits."""
        delays, (*_, noises, _, decay) = self.layout.delays, step.transition
        rate = -math.log1p(-min(decay, 0.99))
        changes = np.zeros(noises.shape[:2])
        changes[noise.DELAY, delays] = -rate * step.prior.means[0, delays]
        if not whole:
            return changes, None
        fading = noises[noise.DELAY]
        fading[:] = 0.0
        fading[delays] = -rate * step.prior.covariances[0, delays]
        fading += fading.T.copy()
        diagonals(fading)[delays] += 2 * rate * self.lasting.delay_variance * self.lasting.sizes
        return changes, noises

    @property
    def faulty(self) -> int:
        """The number of paths that the likeliest hypothesis does not take as clear."""
        labels = self.belief.labels[0].tolist()
        return labels.count(BLOCKED) + labels.count(SUDDEN)


def _squared(vector: Array) -> float:
    return float(vector.dot(vector))
