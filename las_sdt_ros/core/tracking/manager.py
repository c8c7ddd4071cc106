"""Keeps the track that best explains the rounds, and judges each of its fixes."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from .. import verdict
from ..fix import Fix, blank_fix
from ..linalg import Array, mahalanobis
from ..minima import Hints
from . import noise, paths
from .clock import ClockSteps
from .initiator import Retries, Start, initiate
from .observation import Gaussian, Observation, Options
from .outcome import Outcome, outcome_of
from .state import CLEAR, SUDDEN, layout_of
from .track import Site, Step, Track

# Rounds that are kept for a start. Rounds of one packet need that many.
_RECENT = 32
# A challenger is compared over about this many receptions at most.
_CONTEST = 48
# A challenger must explain its rounds better by this logarithm: about 20,000 to 1.
_DECISIVE = 10.0
# What a challenger pays in its first round for a path that is not clear, as a logarithm.
_PER_FAULT = 5.0
# What the track pays, likewise, for each path that it already took as faulty.
_PER_HELD_FAULT = 2.0
# A lasting doubt is looked into again after this many rounds.
_RETRY = 32
# Seconds, and at least three rounds, for which a Doppler that spoiled a start is left out.
_DOPPLER_REST = 0.3
# Seconds for which the last fix may choose between mirror solutions.
_HINT_LIFE = 10.0
# After a longer silence, in seconds, a prediction is of no use.
_LONGEST_GAP = 600.0
# A round with no TOA to spare gives a fix up to this many TOA sigmas, unless `max_sigma` is set.
MAX_SIGMAS = 20.0


class _Past(NamedTuple):
    observation: Observation
    log_likelihood: float = -math.inf  # under the track
    faulty: int = 0  # paths that it took as faulty beforehand


class TrackManager:
    def __init__(self, options: Options, hint: Array | None = None) -> None:
        self.options = options
        self.track: Track | None = None
        self.restarts = 0.0  # the share of about the last 30 rounds in which a track was replaced
        self._site: Site | None = None
        self._recent: deque[_Past] = deque(maxlen=_RECENT)
        self._hints, self._hint_age = Hints(hint), -math.inf
        self._doubts, self._doppler_rest = 0, 0.0
        self._refusal, self._retries = verdict.TOO_FEW, Retries()
        self._yaw: Gaussian | None = None

    def update(self, observation: Observation) -> Outcome:
        """One step of the tracker."""
        if not 0 < observation.elapsed < _LONGEST_GAP:
            self._recent.clear()
            self._site, self.track = self.track.site if self.track else self._site, None
        elif self.track is not None and self.track.lasting.is_misscaled(observation):
            self.start_afresh()
        self._hint_age += observation.elapsed if observation.elapsed > 0 else 0.0
        self.restarts *= 29 / 30
        if self._doppler_rest > 0:
            self._doppler_rest -= min(observation.elapsed, _DOPPLER_REST / 3)
            observation = observation.without_doppler()
        contested, step = False, self._follow(observation)
        self._doubts = self._doubts + 1 if self._in_doubt() else 0
        if step is None:
            step = self._start()
        elif _is_due(self._doubts, step):
            step, contested = self._challenge(step)
        if step is None or self.track is None:
            return Outcome(
                blank_fix((), len(observation.ids), observation.problem.size, self._refusal)
            )
        outcome = outcome_of(self.track, step)
        code = verdict.CONTRADICTED if contested else self._judge(outcome.fix, step)
        if code != verdict.VALID:
            return outcome._replace(fix=outcome.fix.refused(code))
        variance = verdict.position_variance(outcome.fix.covariance)
        self._hints, self._hint_age = Hints(outcome.fix.position, variance=variance), 0.0
        return outcome

    def learn(self) -> None:
        """Do what the next round needs but the last fix did not."""
        if self.track is not None:
            self.track.learn()

    @property
    def hints(self) -> Hints:
        hints = self._hints if self._hint_age < _HINT_LIFE else Hints()
        options = self.options
        return Hints(hints.position, options.min_height, options.max_height, hints.variance)

    def configure(self, options: Options) -> None:
        """Change the options. The track goes on, from the new first guesses."""
        before, self.options, self._retries = self.options, options, Retries()
        if self.track is not None:
            self.track.options = options
        guesses = ("acceleration_noise", "drift_noise", "learn_noise")
        if any(getattr(before, name) != getattr(options, name) for name in guesses):
            self._site = None
            if self.track is not None and self.track.last is not None:
                self.track.learn()
                self.track.site.levels = noise.NoiseLevels(
                    options, self.track.last.observation.toa_sigma
                )
                self.track.site.levels.restart(self.track.belief.means.shape[1])

    def start_afresh(self) -> None:
        """Forget the track and the site, but not roughly where the receiver is and faces."""
        self._yaw = self._yaw if self.track is None else self.track.heading.yaw
        self.track, self._site = None, None
        self._recent.clear()

    def seed_heading(self, yaw: Gaussian | None) -> None:
        """Set the yaw of odometry's frame in the map, or forget it."""
        self._yaw = yaw
        if self.track is not None:
            self.track.heading.set(self.track.belief, yaw)
            self._yaw = None

    def _follow(self, observation: Observation) -> Step | None:
        """Let the track absorb a round. A track that corrupt values have broken is dropped."""
        past, step = _Past(observation), None
        if self.track is not None:
            faulty = self.track.faulty
            try:
                step = self.track.absorb(observation)
                past = _Past(observation, step.log_likelihood, faulty)
            except np.linalg.LinAlgError:
                pass
            if step is None or not _is_sound(step):
                self.track, step = None, None
                self._recent.clear()
        self._recent.append(past)
        return step

    def _in_doubt(self) -> bool:
        """Whether the track needs so many faults that the robot may be elsewhere."""
        track = self.track
        if track is None or track.last is None:
            return False
        anchors, faulty = len(track.belief.labels[0]), track.faulty
        unchecked = anchors - faulty <= track.layout.dimensions + 1
        several = faulty > 1 or (faulty > 0 and _reads_short(track.last))
        return _is_lost(track.last) or (several and (unchecked or 2 * faulty >= anchors))

    def _initiate(self, rounds: int) -> Start | None:
        recent = [each.observation for each in self._recent]
        site = self._site if self.track is None else self.track.site
        if site is None:
            levels = noise.NoiseLevels(self.options, recent[-1].toa_sigma)
            site = Site(levels, paths.LabelRates(), ClockSteps(self.options.clock_model))
        try:
            found = initiate(
                recent, rounds, self.hints, site, self.options, self._yaw, self.track is not None
            )
        except np.linalg.LinAlgError:
            found = verdict.INCONSISTENT
        if isinstance(found, Start) and _is_sound(found.steps[-1]):
            return found
        self._refusal = verdict.INCONSISTENT if isinstance(found, Start) else found
        return None

    def _start(self) -> Step | None:
        if not self._retries.is_due(self._recent[-1].observation):
            return None
        start = self._initiate(1)
        if start is None and self._refusal != verdict.TOO_FEW:
            self._retries.failed()
        return None if start is None else self._adopt(start)

    def _challenge(self, step: Step) -> tuple[Step, bool]:
        """Start afresh on the doubtful rounds. Also says whether the outcome is still open."""
        start = self._initiate(min(self._doubts, max(_CONTEST // len(step.observation.ids), 2)))
        if start is None:
            return step, False
        past = list(self._recent)[-len(start.steps) :]
        lead = sum(each.log_likelihood for each in start.steps) + _PER_HELD_FAULT * past[0].faulty
        lead -= sum(each.log_likelihood for each in past)
        # A track that was merely vague has lost nothing that is worth a new start.
        if not _are_apart(step, start.steps[-1], start.track.layout.motion):
            return step, False
        if lead > _DECISIVE + _PER_FAULT * start.track.faulty:
            self.restarts += 1 / 30
            return self._adopt(start), False
        return step, lead > _PER_FAULT * start.track.faulty

    def _adopt(self, start: Start) -> Step:
        self.track, self._doubts, self._yaw = start.track, 0, None
        self._retries = Retries()
        self._doppler_rest = _DOPPLER_REST * start.doubts_doppler
        for i, step in enumerate(start.steps, len(self._recent) - len(start.steps)):
            self._recent[i] = _Past(step.observation, step.log_likelihood)
        return start.steps[-1]

    def _judge(self, fix: Fix, step: Step) -> int:
        variance = verdict.position_variance(fix.covariance)
        labels = step.update.assignments.labels[0, : len(step.rows.slots)]
        if self._doubts and 2 * np.count_nonzero(labels == SUDDEN) > len(labels) > 1:
            return verdict.CONTRADICTED
        if self.hints.excludes(fix.state, fix.covariance):
            return verdict.OUT_OF_BOUNDS
        assert self.track is not None
        sigma = step.observation.toa_sigma * math.sqrt(self.track.site.levels.variances[noise.TOA])
        limit = self.options.max_sigma or MAX_SIGMAS * sigma
        if np.count_nonzero(fix.toa_used) <= len(fix.position) + 1 and variance > limit**2:
            return verdict.COASTED
        reach = max(step.rows.ranges.tolist())
        if len(labels) > len(fix.position) and not variance < verdict.LINEAR_LIMIT * reach**2:
            return verdict.POOR_GEOMETRY
        return verdict.VALID


def _is_due(doubts: int, step: Step) -> bool:
    """At once unless reflections explain the doubt, in its next rounds, then ever more seldom."""
    if doubts == 1:
        return _is_lost(step) or _reads_short(step)
    return doubts > 0 and (doubts <= 4 or doubts in (8, 16) or not doubts % _RETRY)


def _is_lost(step: Step) -> bool:
    return step.linearisations > 4 or step.manoeuvre > 0.5


def _reads_short(step: Step) -> bool:
    """Reflections can lengthen many paths in one round by chance, but they shorten none."""
    excesses = step.belief.means[0, layout_of(step.observation.problem.dimensions).excesses]
    return bool(np.any(excesses[step.belief.labels[0] != CLEAR] < 0))


def _is_sound(step: Step) -> bool:
    variances = step.belief.covariances[0].diagonal()
    total = step.log_likelihood + step.belief.means.sum() + variances.sum()
    return math.isfinite(total) and min(variances[:6].tolist()) > 0


def _are_apart(one: Step, other: Step, part: slice) -> bool:
    (a, spread_a), (b, spread_b) = (each.belief.moments(part) for each in (one, other))
    apart = mahalanobis(a - b, spread_a + spread_b)
    return not apart < verdict.chi_square_limit(len(a) // 2, 1e-2)
