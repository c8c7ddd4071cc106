"""Starts a track, challenges it when it is in doubt, and judges each of its fixes."""

import math
from collections import deque
from collections.abc import Hashable
from copy import copy
from dataclasses import replace
from math import inf

import numpy as np

from .. import verdict
from ..belief.kalman import Filter
from ..belief.labels import BLOCKED
from ..fix import Fix, blank_fix
from ..linalg import Array
from ..solver.minima import Search
from ..table import COLUMNS
from . import depth, doubts
from .facing import Facing
from .initiator import Initiator
from .observation import Gaussian, Observation, Options, Start
from .outcome import Outcome, Sides, Trace, Widening, reported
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
        self.options, self.facing, self._search = options, Facing(), Search(dimensions)
        self.track: Track | None = None
        self._restarts = 0.0  # the share of the recent rounds in which the track began anew
        self._recent: deque[Observation] = deque(maxlen=_RECENT)
        self._latest = Observation((), np.empty((0, COLUMNS)), dimensions, 1.0, 0.0)
        self._hint, self._hint_age = hint, -inf
        self._doubts, self._refusal = 0, verdict.TOO_FEW
        self._has_predicted = False  # the last round followed from the one before
        self._usual = 0.0  # the position's mean variance after rounds with a TOA to spare

    def update(self, observation: Observation) -> Outcome:
        """One step of the tracker."""
        elapsed, reckoning = observation.elapsed, observation.reckoning
        if not (abs(elapsed) < _LONGEST_GAP and (elapsed > 0 or self.options.tags > 1)):
            self.start_afresh()
        self._hint_age += elapsed if elapsed > 0 else 0.0
        if reckoning is not None:
            self.facing.follow(self.track, reckoning)
        elif self.track is None and self.options.tags > 1:
            self.facing.set(None, None)
        self._recent.append(observation)
        self._latest = observation
        track, restarted = self.track, False
        if track is not None:
            self._review_guesses(track)
            track.absorb(observation)
        self._doubts = self._doubts + 1 if track is None or doubts.is_in_doubt(track) else 0
        start = self._initiate() if self._doubts else None
        if start is not None:
            if track is None or doubts.is_overruled(track, start):
                self.track = Track(observation, start, self.options, self.facing.yaw)
                self._doubts = 0
                self.track.probation = _PROBATION if track is None else 0
            else:
                if track.foresees(start):
                    track.narrow(start)
                restarted = doubts.is_in_doubt(track) and track.challenge(start)
                self._doubts *= not restarted and doubts.is_in_doubt(track)
        self._restarts += (1.0 * restarted - self._restarts) / _RECENT
        if self.track is not None:
            is_first = self.track is not track
            elapsed = inf if restarted or is_first else elapsed
            return self._conclude(self.track, observation, elapsed, is_first)
        size = 2 * observation.dimensions + 2
        return Outcome(blank_fix(len(observation.paths), size, self._refusal))

    @property
    def hint(self) -> Array | None:
        """Roughly where the receiver is, if that is known."""
        return self._hint if self._hint_age < _HINT_LIFE else None

    @property
    def names(self) -> list[Hashable]:
        """Of all the paths that it remembers, with repeats."""
        heard = [name for each in (*self._recent, self._latest) for name in each.paths]
        return heard if self.track is None else heard + self.track.paths.names

    @property
    def is_restless(self) -> bool:
        """Whether the track begins anew so often that it is not doing its job."""
        return bool(self._restarts > 2.0 / _RECENT)

    def configure(self, options: Options) -> None:
        """Change the options. The track goes on, from the new first guesses."""
        before, self.options, self._doubts = self.options, options, 0
        if (options.lasting_error, options.tags) != (before.lasting_error, before.tags):
            # The track's covariance holds these already.
            self.start_afresh()
        guesses = ("acceleration_noise", "drift_noise", "learn_noise")
        changed = any(getattr(before, name) != getattr(options, name) for name in guesses)
        if self.track is not None:
            self.track.configure(options, self._latest.toa_sigma, changed)

    def start_afresh(self) -> None:
        """Forget the track and the site, but not roughly where the receiver is and faces."""
        self.track, self._doubts, self._has_predicted, self._usual = None, 0, False, 0.0
        self._recent.clear()

    def seed_heading(self, yaw: Gaussian | None) -> None:
        """Set the yaw of odometry's frame in the map, or forget it."""
        self.facing.set(self.track, yaw)

    def forget_body(self) -> None:
        """Odometry has been read wrongly, so all that was learnt through it is bent."""
        self.facing = Facing()
        if self.track is not None:
            self.track.body.is_bent = True

    def _review_guesses(self, track: Track) -> None:
        """The clock's noise was guessed from stated sigmas, but weak signals make no poor clock."""
        limit, sigma = track.guessed_from / _MUCH_BETTER, self._latest.toa_sigma
        if sigma < limit and self._recent[len(self._recent) - 2].toa_sigma < limit:
            track.configure(self.options, sigma, True)

    def _initiate(self) -> Start | None:
        """From the rounds in doubt. A doubt that lasts is looked into ever more seldom."""
        rounds = self._doubts
        awaits_more = self._refusal == verdict.TOO_FEW and self.track is None
        if not awaits_more and rounds % min(rounds // 4 + 1, _RECENT // 4):
            return None
        recent = list(self._recent)[max(len(self._recent) - rounds, 0) :]
        recent = [each for each in recent if each.tag == self._latest.tag]
        found = Initiator(self._search, self.hint, self.options, self.track).start(recent)
        if isinstance(found, Start):
            return found
        self._refusal = found
        return None

    def _conclude(
        self, track: Track, observation: Observation, elapsed: float, is_first: bool
    ) -> Outcome:
        # Reflections can add up to another place for one round, so a jump waits for the next.
        jumped = self._has_predicted and elapsed == inf
        contradicted = jumped or (self._doubts and doubts.is_contradicted(track))
        fix, size, mirror = track.conclude(), track.layout.scale, track.mirror
        variance = total = 0.0
        for j in range(track.course.start, track.course.start + size):
            variance += track.mixture.covariance[j, j] * (
                j < track.course.start + track.layout.offset
            )
            total += track.mixture.mean[j] * track.mixture.covariance[j, j]
        if not (0 < variance < inf and abs(total) < inf):
            # Corrupt values have broken it.
            self.start_afresh()
            return Outcome(blank_fix(len(observation.paths), size, verdict.INCONSISTENT))
        outcome = Outcome(fix, elapsed)
        if observation.reckoning is not None or track.body.has_tags or observation.arm_sigma:
            outcome.stance = self.facing.observe(track, observation)
        if track.body.axes and observation.reckoning is not None:
            # Until the heading is known, odometry helps only by saying that the robot stands still.
            helps = self.facing.yaw is not None or not observation.reckoning.path[1:, 3:6].any()
            fix.velocity_used = helps and not self.facing.slipping
        if mirror.is_level or mirror.doubt:
            centre = np.array(mirror.plane.centre)[: observation.dimensions]
            normal, hidden = mirror.plane.axes.array()[0], None
            if mirror.is_level and self.options.clock_model == "running":
                hidden = depth.hidden(track, fix.state[:3], normal)
            outcome.sides = Sides(centre, normal, mirror.doubt, mirror.blur, hidden)
            if hidden is not None:
                variance += hidden.trace() - outcome.sides.variance(hidden)
            # The ranges hold the height near the plane, however weakly they show it.
            variance -= min(outcome.sides.variance(fix.covariance), 2 * mirror.held())
        paths, best = track.paths, track.beam.at(0)
        outcome.widening = Widening(
            paths.widening(), track.misfit.variance, doubts.of_height(track)
        )
        reported(fix.state, fix.covariance, outcome.widening, outcome.sides)
        fix.code = (
            verdict.CONTRADICTED if contradicted else self._judge(track, fix, variance, elapsed)
        )
        self._has_predicted = elapsed < inf
        if fix.code == verdict.VALID and not mirror.doubt:
            self._hint, self._hint_age = fix.state[: observation.dimensions], 0.0
        if self.options.smooth:
            block = slice(track.course.start, track.course.start + size)
            outcome.trace = Trace(*track.mixture.moments(0, track.mixture.size), block, is_first)
        if paths.faulty(best) and not track.misfit.is_suspected():
            labels = [best.labels[slot] for slot in range(paths.count)]
            pairs = zip(paths.names, labels, strict=True)
            outcome.blocked = tuple([name for name, label in pairs if label == BLOCKED])
        return outcome

    def belief_at(self, fix: Fix) -> Filter | None:
        """What `carry` and `stride` go on from."""
        return None if self.track is None else self.track.belief_at(fix)

    def stride(self, belief: Filter, step: Observation) -> None:
        """Move a belief on for good. A climb that odometry does not measure is taken to end."""
        track = self.track
        if track is not None:
            belief.copy_state(track.carry(belief, step, False))
            for j in range(track.body.axes, track.layout.dimensions):
                at = track.layout.velocity + j
                belief.covariance[at, at] += belief.mean[at] * belief.mean[at]
                belief.mean[at] = 0.0

    def carry(
        self, fix: Fix, tracked: Outcome, since: Filter, step: Observation, on_time: bool
    ) -> Outcome | None:
        """A fix, run on by the track's own model. `step` has the reckoning from `since`."""
        track, stance = self.track, tracked.stance
        if track is None:
            return None
        belief, later = track.carry(since, step, on_time), copy(fix)
        later.state, later.covariance = belief.moments(0, track.layout.scale)
        change = later.state - fix.state, later.covariance.diagonal() - fix.covariance.diagonal()
        if on_time:
            stance = stance._replace(lag=Gaussian(track.body.wheels.moved_by, 0.0))
        stance = self.facing.carried(track, belief, stance)
        return replace(tracked, fix=later, stance=stance, carried_by=change)

    def _judge(self, track: Track, fix: Fix, variance: float, elapsed: float) -> int:
        """`variance` is the position's, on the track's own side of level anchors."""
        options, observation, n = self.options, self._latest, track.layout.dimensions
        m, state, covariance, trust = track.receptions.count, fix.state, fix.covariance, fix.trust
        outside = max(options.min_height - state[2], state[2] - options.max_height, 0.0)
        if n == 3 and outside**2 > verdict.SURE**2 * covariance[2, 2]:
            return verdict.OUT_OF_BOUNDS
        if track.misfit.is_gross():
            return verdict.MISFIT
        clear = 0
        for i in range(m):
            clear += trust[i] > 0.5
        # A new track has no more than its start to tell the faulty paths from the others.
        if elapsed == inf and 0 <= clear - n - 1 < track.paths.faulty(track.beam.at(0)):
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
        too_wide = mirror.doubt and covariance[0, 0] + covariance[1, 1] > limit
        if too_wide or mirror.can_be_settled():
            return verdict.AMBIGUOUS
        return verdict.VALID
