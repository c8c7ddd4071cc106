"""Starts a track, challenges it when it is in doubt, and judges each of its fixes."""

import math
from collections import deque
from collections.abc import Hashable

import numpy as np

from .. import verdict
from ..belief.labels import BLOCKED
from ..fix import blank_fix, unpack
from ..linalg import Array
from ..solver.minima import Search
from . import doubts
from .facing import Heading
from .initiator import Initiator
from .observation import Gaussian, Observation, Options, Start
from .outcome import Expectation, Outcome, Sides, Trace, Widening, reported
from .track import Track

# Rounds that are kept for a start. Rounds of one packet need that many.
_RECENT = 32
# Seconds for which the last fix may choose between mirror solutions.
_HINT_LIFE = 10.0
# After a longer silence, in seconds, a prediction is of no use.
_LONGEST_GAP = 600.0
# The rounds of probation for a first track.
_PROBATION = 3
# Two rounds whose stated sigmas are this many times smaller renew the guesses at the noise.
_MUCH_BETTER = 10.0
# A round with no TOA to spare gives a fix up to this many TOA sigmas, or twice the sigma that
# full rounds give there, unless `max_sigma` is set.
MAX_SIGMAS = 20.0


class TrackManager:
    def __init__(self, options: Options, dimensions: int, hint: Array | None = None) -> None:
        self.options, self.heading, self._search = options, Heading(), Search(dimensions)
        self.track: Track | None = None
        self._restarts = 0.0  # the share of the recent rounds in which the track began anew
        self._recent: deque[Observation] = deque(maxlen=_RECENT)
        self._hint, self._hint_age = hint, -math.inf
        self._doubts, self._refusal = 0, verdict.TOO_FEW
        self._has_predicted = False  # the last round followed from the one before
        self._usual = 0.0  # the position's mean variance after rounds with a TOA to spare
        self._numbers: Array = np.zeros(0)

    def update(self, observation: Observation) -> Outcome:
        """One step of the tracker."""
        elapsed, reckoning = observation.elapsed, observation.reckoning
        if not 0 < elapsed < _LONGEST_GAP:
            self.start_afresh()
            self.heading.set(None, self.heading.yaw if elapsed != elapsed else None)
        self._hint_age += elapsed if elapsed > 0 else 0.0
        if reckoning is not None:
            self.heading.follow_given(self.track, reckoning.given_yaw)
            observation = observation._replace(first_yaw=self.heading.yaw)
        self._recent.append(observation)
        track, restarted = self.track, False
        if track is not None:
            self._review_guesses(track)
            track.absorb(observation)
        self._doubts = self._doubts + 1 if track is None or doubts.is_in_doubt(track) else 0
        if self._doubts and (start := self._initiate()) is not None:
            if track is None or doubts.is_overruled(track, start):
                self.track, self._doubts = Track(observation, start, self.options), 0
                self.track.probation = _PROBATION if track is None else 0
            else:
                if track.foresees(start):
                    track.narrow(start)
                restarted = doubts.is_in_doubt(track) and track.challenge(start)
                self._doubts *= not restarted and doubts.is_in_doubt(track)
        self._restarts += (restarted - self._restarts) / _RECENT
        if self.track is not None:
            is_first = self.track is not track
            elapsed = math.inf if restarted or is_first else elapsed
            return self._conclude(self.track, observation, elapsed, is_first)
        size = 2 * observation.dimensions + 2
        return Outcome(blank_fix(len(observation.ids), size, self._refusal))

    @property
    def hint(self) -> Array | None:
        """Roughly where the receiver is, if that is known."""
        return self._hint if self._hint_age < _HINT_LIFE else None

    @property
    def is_restless(self) -> bool:
        """Whether the track begins anew so often that it is not doing its job."""
        return bool(self._restarts > 2 / _RECENT)

    def configure(self, options: Options) -> None:
        """Change the options. The track goes on, from the new first guesses."""
        before, self.options, self._doubts = self.options, options, 0
        if options.lasting_error != before.lasting_error:
            # It is a prior, which the track's covariance holds already.
            self.start_afresh()
        guesses = ("acceleration_noise", "drift_noise", "learn_noise")
        changed = any(getattr(before, name) != getattr(options, name) for name in guesses)
        if self.track is not None:
            self.track.configure(options, self._recent[-1].toa_sigma, changed)

    def start_afresh(self) -> None:
        """Forget the track and the site, but not roughly where the receiver is and faces."""
        self.track, self._doubts, self._has_predicted, self._usual = None, 0, False, 0.0
        self._recent.clear()

    def seed_heading(self, yaw: Gaussian | None) -> None:
        """Set the yaw of odometry's frame in the map, or forget it."""
        self.heading.set(self.track, yaw)

    def _review_guesses(self, track: Track) -> None:
        """The clock's noise was guessed from stated sigmas, but weak signals make no poor clock."""
        limit, sigma = track.guessed_from / _MUCH_BETTER, self._recent[-1].toa_sigma
        if sigma < limit and self._recent[-2].toa_sigma < limit:
            track.configure(self.options, sigma, True)

    def _initiate(self) -> Start | None:
        """From the rounds in doubt. A doubt that lasts is looked into ever more seldom."""
        rounds = self._doubts
        awaits_more = self._refusal == verdict.TOO_FEW and self.track is None
        if not awaits_more and rounds % min(rounds // 4 + 1, _RECENT // 4):
            return None
        recent = list(self._recent)[-rounds:]
        found = Initiator(self._search, self.hint, self.options, self.track).start(recent)
        if isinstance(found, Start):
            return found
        self._refusal = found
        return None

    def _conclude(
        self, track: Track, observation: Observation, elapsed: float, is_first: bool
    ) -> Outcome:
        # Reflections can add up to another place for one round, so a jump waits for the next.
        jumped = self._has_predicted and elapsed == math.inf
        contradicted = jumped or (self._doubts and doubts.is_contradicted(track))
        numbers, size, mirror = track.conclude(), track.layout.scale, track.mirror
        state, covariance = numbers[7 : 7 + size], numbers[7 + size : 7 + size * (size + 1)]
        covariance, self._numbers = covariance.reshape(size, size), numbers.copy()
        variance = verdict.position_variance(covariance)
        if not (0 < variance < math.inf and math.isfinite(state.dot(covariance.diagonal()))):
            # Corrupt values have broken it.
            self.start_afresh()
            return Outcome(blank_fix(len(observation.ids), size, verdict.INCONSISTENT))
        lag = Gaussian(0.0, 0.0)
        if observation.reckoning is not None:
            self.heading.observe(track, observation)
            at = track.motion.odometry.lag
            lag = Gaussian(track.mixture.mean[at], track.mixture.covariance[at, at])
            # Until the heading is known, odometry helps only by saying that the robot stands still.
            helps = self.heading.yaw or not observation.reckoning.path[:, 3:6].any()
            numbers[5] = bool(helps) and not self.heading.slipping
        sides = trace = None
        if mirror.is_level or mirror.doubt:
            centre = np.array(mirror.plane.centre)[: observation.dimensions]
            sides = Sides(centre, mirror.plane.axes.array()[0], mirror.doubt, mirror.blur)
            # The ranges hold the height near the plane, however weakly they show it.
            variance -= min(sides.variance(covariance), 2 * mirror.held())
        widening = Widening(track.paths.widening(), track.misfit.variance, doubts.of_height(track))
        reported(state, covariance, widening, sides)
        numbers[0] = (
            verdict.CONTRADICTED if contradicted else self._judge(track, numbers, variance, elapsed)
        )
        self._has_predicted = elapsed < math.inf
        fix, best = unpack(numbers, size), track.beam.at(0)
        if fix.valid and not (sides and sides.doubt):
            self._hint, self._hint_age = fix.position, 0.0
        if self.options.smooth:
            block = slice(track.course.start, track.course.start + size)
            trace = Trace(*track.mixture.moments(0, track.mixture.size), block, is_first)
        blocked: tuple[Hashable, ...] = ()
        if track.paths.faulty(best) and not track.misfit.is_suspected():
            pairs = zip(track.paths.names, best.labels, strict=False)
            blocked = tuple(name for name, label in pairs if label == BLOCKED)
        return Outcome(fix, elapsed, self.heading.yaw, lag, blocked, widening, sides, trace)

    def _judge(self, track: Track, numbers: Array, variance: float, elapsed: float) -> int:
        """`variance` is the position's, on the track's own side of level anchors."""
        options, observation, n = self.options, self._recent[-1], track.layout.dimensions
        m, z = len(observation.ids), numbers.item(9)
        outside = max(options.min_height - z, z - options.max_height, 0.0)
        if n == 3 and outside**2 > verdict.SURE**2 * numbers.item(15 + 2 * 9):
            return verdict.OUT_OF_BOUNDS
        if track.misfit.is_gross():
            return verdict.MISFIT
        clear = np.count_nonzero(numbers[-2 * m : -m] > 0.5)
        # A new track has no more than its start to tell the faulty paths from the others.
        if elapsed == math.inf and 0 <= clear - n - 1 < track.paths.faulty(track.beam.at(0)):
            return verdict.UNIDENTIFIED
        if clear > n + (not track.clock.is_zero):
            self._usual += (variance - self._usual) / _RECENT
        if clear <= n + 1:
            sigma = observation.toa_sigma * math.sqrt(max(track.toa.white.variance, 1.0))
            if variance > (options.max_sigma**2 or max((MAX_SIGMAS * sigma) ** 2, 4 * self._usual)):
                return verdict.COASTED
        mirror, limit = track.mirror, verdict.LINEAR_LIMIT * track.farthest**2
        if m > n and not variance < limit:
            return verdict.POOR_GEOMETRY
        # A fix may span both sides, unless they are far apart horizontally or could be told apart.
        too_wide = mirror.doubt and numbers[9 + 2 * n] + numbers[12 + 4 * n] > limit
        if too_wide or mirror.can_be_settled():
            return verdict.AMBIGUOUS
        return verdict.VALID

    def expectation(self) -> Expectation | None:
        """None if there is no track, or one that has stopped predicting."""
        track = self.track
        if track is None or self.is_restless:
            return None
        fix, m = unpack(self._numbers, track.layout.scale), track.receptions.count
        paths, best, white = track.paths, track.beam.at(0), track.toa.white
        # Of the lasting errors, the estimates hold only the part that spare anchors show.
        anchors = paths.reached()
        shown = max(anchors - track.layout.dimensions - 1, 1) / max(anchors, 1)
        lasting = paths.scatter(best) / shown
        scale = best.mean[track.layout.scale] * track.farthest / self._recent[-1].toa_sigma / 4
        factor = white.excess(white.variance + lasting + scale**2)
        of_doppler = track.doppler.white.excess(track.doppler.white.variance)
        trusts_height = track.height.variance > 0 and track.height_trust > 0.5
        return Expectation(
            fix.state, fix.covariance, self._numbers[-2 * m :], trusts_height, factor, of_doppler
        )
