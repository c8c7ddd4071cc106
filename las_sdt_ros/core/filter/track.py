"""The filter: a track, and how it absorbs a round, one reception after another."""

import math
from math import inf, nan

import numpy as np

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.kalman import Filter
from ..belief.labels import CLEAR, FRESH, STEADY
from ..belief.state import Layout
from ..blocks.body import Motion
from ..blocks.clock import Clock
from ..blocks.paths import Paths
from ..fix import width
from ..linalg import Array
from ..model import Receptions
from ..sensors.sensor import Aid, Doppler, Sensor, Toa
from ..verdict import SURE
from .course import Course
from .judge import Judge
from .mirror import Mirror
from .misfit import Misfit
from .observation import Gaussian, Observation, Options, Start

MOST_PASSES = 8
# A round is taken again while the model's curvature could come to this many sigmas.
_CURVATURE = 0.15
# The logarithm of the probability that the receiver is elsewhere, and what it gains for each path
# that the track had to take as faulty.
_ELSEWHERE, _PER_FAULT = -7.0, 2.0
# The scale follows the temperature, over about this many seconds.
_SCALE_TIME = 2e4


class Track:
    """For each round call `absorb`, then `challenge` if it is in doubt, then `conclude`."""

    def __init__(self, observation: Observation, start: Start, options: Options) -> None:
        """A track that has absorbed its first round."""
        self.layout = layout = Layout(observation.dimensions)
        self.course, self.motion = Course(layout), Motion(layout)
        self.clock = Clock(layout, options.clock_model)
        self.paths = Paths(layout, options.lasting_error)
        self.judge, self.mirror = (
            Judge(self.paths),
            Mirror(layout, self.paths, options.clock_model == "per_round"),
        )
        self.receptions = Receptions(layout.dimensions)
        self.misfit = Misfit(layout, self.receptions, self.paths, self.clock)
        self.toa = Toa(layout, self.receptions, self.paths)
        self.doppler = Doppler(layout, self.receptions)
        self.drift, self.height = Aid(layout, layout.drift), Aid(layout, 2)
        self.beam, self._prior, self._rival = Beam(), Beam(), Beam()
        self.mixture = Filter()  # over all hypotheses
        self.passes, self.rows, self._elapsed, self._nearest = 0, 0, 0.0, 0.0
        self._has_odometry = False
        self.probation = 0  # the rounds for which it has little more behind it than a start
        self.vagueness = 0.0  # the mean squared error of the round's predicted position
        self.configure(options, observation.toa_sigma, True)
        self.toa.white.move(2 * math.log(start.noise_factor))
        if start.doubts_doppler:
            self.doppler.white.give_up()
        if start.doubts_height:
            self.height.distrust()
        layout.origin, self.scale_variance = (
            [*start.state[: layout.offset], 0][:3],
            start.scale_variance,
        )
        self.most_scale = start.most_scale
        self.beam.at(0).resize(layout.size)
        self._take(observation, 0.0)
        self._restart(self.beam.at(0), start)
        self.clock.allow_uncalibrated(self.beam)
        if observation.reckoning is not None:
            self.motion.mix(self.beam, 1.0)
        for k in range(self.beam.count):
            self.motion.advance(self.beam.at(k), 0, 0.0)
        self.mirror.begin(start.knows_side)
        self._follow(self.beam, start.spread)

    def configure(self, options: Options, toa_sigma: float, guess: bool) -> None:
        """If `guess`, the noise levels begin again from the options."""
        self.judge.lenient, self._learns = not options.reject_outliers, options.learn_noise
        self.mirror.min_height, self.mirror.max_height = options.min_height, options.max_height
        self._at_end, self._smooths = options.report_at == "end", options.smooth
        if guess:
            self.guessed_from = toa_sigma
            self.motion.guess(options.acceleration_noise)
            self.clock.guess(options.drift_noise, toa_sigma * options.learn_noise)

    def set_heading(self, yaw: Gaussian | None) -> None:
        self._has_odometry = True
        for k in range(self.beam.count):
            self.motion.odometry.begin(self.beam.at(k), yaw)

    def absorb(self, observation: Observation) -> None:
        """Predict, and correct."""
        beam, gap = self.beam, observation.elapsed - self.course.span
        self._take(observation, observation.elapsed)
        changed_sides = self.mirror.choose(beam, self.course.start)
        if changed_sides and self._has_odometry and self.layout.dimensions == 2:
            self.set_heading(None)
        self.judge.review(beam)
        self.motion.mix(beam, self._elapsed)
        for k in range(beam.count):
            self.motion.advance(beam.at(k), 0, gap)
            self.clock.advance(beam.at(k), gap)
        self.clock.follow(beam, self.toa, self.doppler, self._elapsed)
        self.mirror.expect(beam.at(0))
        self.vagueness = self.course.spread_of(beam.at(0), 0)
        self._follow(beam, -1.0)

    def _take(self, observation: Observation, elapsed: float) -> None:
        """Load a round, and age the states that hardly change within one."""
        layout, odometry, receptions = self.layout, self.motion.odometry, self.receptions
        receptions.load(observation.table, 0, len(observation.ids))
        if not receptions.count or observation.dimensions != layout.dimensions:
            raise ValueError("a track needs receptions, in its own dimensions")
        self.paths.admit(observation.ids, receptions, elapsed)
        odometry.take(observation.reckoning, receptions.count)
        self.drift.mean, self.drift.variance = observation.drift or (0.0, 0.0)
        self.height.mean, self.height.variance = observation.height or (0.0, 0.0)
        self._elapsed, self.rows = elapsed, 2 * receptions.count + 2
        self.course.span = receptions.dt[receptions.count - 1]
        self.course.walk = self.motion.acceleration.variance * (odometry.axes == 0)
        if odometry.axes and not self._has_odometry:
            self.set_heading(observation.first_yaw)
        keep = math.exp(-elapsed / _SCALE_TIME)
        for k in range(self.beam.count):
            each = self.beam.at(k)
            each.resize(layout.size)
            if self._smooths:
                self._remember(each)
            each.begin_round(self.rows)
            each.scale(layout.scale, keep, self.scale_variance * (1 - keep * keep))
            self.paths.age(each, elapsed)
            if odometry.axes:
                odometry.age(each, elapsed)
        self.paths.follow_sigmas(receptions, observation.repeats)

    def _remember(self, hypothesis: Hypothesis) -> None:
        """Append a copy of the whole state, so that the round shows what it says of the last."""
        size = hypothesis.size
        hypothesis.resize(2 * size)
        for j in range(size):
            hypothesis.shear(size + j, j, 1.0)

    def _restart(self, hypothesis: Hypothesis, start: Start) -> None:
        """Forget the motion, and the scale and blockages that may have excused it."""
        layout = self.layout
        for j in range(layout.scale):
            if not (self.clock.is_zero and j == layout.offset and self._elapsed):
                hypothesis.reset(j, start.state[j], start.variances[j])
        hypothesis.reset(layout.scale, 0.0, self.scale_variance)
        for slot in range(self.paths.count):
            self.paths.clear(hypothesis, slot)

    def foresees(self, start: Start) -> bool:
        """Whether the prediction allows for a start's place, but is far vaguer than it."""
        prior, apart = self._prior.at(0), 0.0
        for j in range(self.layout.dimensions):
            apart += (start.state[j] - prior.mean[j]) ** 2
        return self.vagueness > max(4 * start.variances[0], apart / (SURE * SURE))

    def narrow(self, start: Start) -> None:
        """Take the round again, with the start's vague prior on the place as well as its own."""
        self.beam.count, self.vagueness = 0, 0.0
        self.beam.extend(self._prior)
        for k in range(self.beam.count):
            each = self.beam.at(k)
            for j in range(self.layout.dimensions):
                each.row.clear()
                each.row.add(j, 1.0)
                each.row.innovation = start.state[j] - each.mean[j]
                each.row.noise = start.variances[j]
                each.update(each.row)
        self._follow(self.beam, start.spread)

    def challenge(self, start: Start) -> bool:
        """Let a fresh start compete for the round. Says whether it has won."""
        self._rival.count = 0
        rival = self._rival.spawn(self._prior.at(0))
        rival.mode, rival.log_weight = FRESH, _ELSEWHERE + _PER_FAULT * self.paths.faulty(rival)
        self._restart(rival, start)
        passes = self.passes
        self._follow(self._rival, start.spread)
        won = self._rival.at(0).log_weight > self.beam.at(0).log_weight
        self.beam.extend(self._rival)
        self.beam.order()
        if won:
            self.mirror.begin(start.knows_side)
            self.paths.forget_errors()
        else:
            self.passes = passes
        return won

    def _follow(self, beam: Beam, spread: float) -> None:
        """An iterated Kalman update, with the labels chosen anew in each pass.

        A start is linearised at its own fit, which has this `spread`, however vague its prior.
        """
        course = self.course
        beam.order()
        for k in range(beam.count):
            course.mark(beam.at(k))
        self._prior.count = 0
        self._prior.extend(beam)
        course.straighten(beam.at(0))
        course.is_set, course.spread = spread >= 0, spread if spread >= 0 else course.spread
        for passes in range(1, MOST_PASSES + 1):
            self.passes = passes
            self._pass(beam)
            if passes == MOST_PASSES or not course.follow(beam.at(0)) > _CURVATURE * self._nearest:
                return
            beam.count = 0
            beam.extend(self._prior)

    def _pass(self, beam: Beam) -> None:
        receptions, m = self.receptions, self.receptions.count
        self._nearest = inf
        self._weigh(beam, self.drift, 0, 2 * m)
        if not self.height.is_faulty():
            self._weigh(beam, self.height, 0, 2 * m + 1)
        for i in range(m):
            dt = receptions.dt[i] - receptions.dt[i - 1] if i else 0.0
            for k in range(beam.count if dt else 0):
                self.motion.advance(beam.at(k), i, dt)
                self.clock.advance(beam.at(k), dt)
            if self._weigh(beam, self.toa, i, i):
                sigma = math.sqrt(self.toa.white.variance) / receptions.weights[i]
                self._nearest = min(self._nearest, (2 * receptions.range + sigma) * sigma)
            self._weigh(beam, self.doppler, i, m + i)

    def _weigh(self, beam: Beam, sensor: Sensor, i: int, place: int) -> bool:
        for k in range(beam.count):
            if not self.course.measure(sensor, i, self.receptions.dt[i], beam.at(k)):
                return False
        self.judge.absorb(beam, sensor, place, self.rows)
        return True

    def conclude(self) -> Array:
        """End the round, and give its fix as `fix.unpack` reads it."""
        beam, course, size = self.beam, self.course, self.layout.scale
        beam.normalise()
        self.probation -= self.probation > 0 and self._elapsed > 0
        numbers = np.zeros(width(size, self.receptions.count))
        self._write_residuals(numbers)
        self._check_height()
        if self._elapsed and self.passes < MOST_PASSES:
            self._learn()
        for k in range(beam.count):
            each = beam.at(k)
            if self._at_end:
                course.mark(each)
            course.to_map(each)
            each.mode = STEADY if each.mode == FRESH else each.mode
        best = beam.at(0)
        beam.collapse(self.mixture, best.size if self._smooths else self.paths.first)
        for k in range(beam.count):
            beam.at(k).resize(self.layout.size)
        beam.merge(self.layout.dimensions)
        for slot in range(self.paths.count):
            self.paths.was_clear[slot] += beam.at(0).labels[slot] == CLEAR
        if self.height_trust > 0.5:
            self.mirror.begin(True)
        refused = self.height.mean if self.height.variance and self.height_trust < 0.5 else nan
        is_guided = self.motion.odometry.axes == self.layout.dimensions and best.mode == STEADY
        self.mirror.observe(beam.at(0), self.toa.white.variance, is_guided, refused)
        # A line of sight turns over at the anchors' plane, and swings fast near an anchor.
        to_plane = abs(self.mirror.height) if self.mirror.is_level else inf
        course.pivot.follow(beam.at(0), min(to_plane / 2, self.nearest / 4))
        self.paths.observe(beam.at(0), self._elapsed)
        self.misfit.observe(beam.at(0), self.toa.white.variance, self.farthest, self._elapsed)
        for i in range(size):
            numbers[7 + i] = self.mixture.mean[course.start + i]
            for j in range(size):
                covariance = self.mixture.covariance[course.start + i, course.start + j]
                numbers[7 + size * (i + 1) + j] = covariance
        return np.asarray(numbers)

    def _write_residuals(self, numbers: Array) -> None:
        """They leave out the excess, so that they show a blocked path as too long."""
        best, m = self.beam.at(0), self.receptions.count
        at, self.farthest, self.nearest = numbers.shape[0] - 4 * m, 0.0, inf
        self.course.follow(best)
        for place in range(2 * m):
            sensor = self._radio(place >= m)
            i, trust = place % m, self.trust(place)
            numbers[at + place], numbers[at + 2 * m + place] = nan, trust
            if self.course.measure_on(sensor, i, self.receptions.dt[i], best):
                residual = numbers[at + place] = best.row.innovation
                self.farthest = max(self.farthest, self.receptions.range)
                self.nearest = min(self.nearest, self.receptions.range)
                if sensor.slot >= 0:
                    lasting = self.paths.lasting(best, sensor.slot)
                    self.paths.errors[sensor.slot] = residual + lasting if trust > 0.5 else nan
                if trust > 0.5:
                    numbers[2] += residual * residual / best.row.noise
                    numbers[3] += 1
        numbers[1], numbers[4] = self.passes, self.toa.white.excess(self.toa.white.variance)
        numbers[6], self.height_trust = self.trust(2 * m) > 0.5, self.trust(2 * m + 1)

    def _check_height(self) -> None:
        best, agrees = self.beam.at(0), self.height_trust > 0.5
        if self.judge.lenient or not self.course.measure_on(self.height, 0, 0.0, best):
            return
        if self.height.is_faulty():
            agrees = best.row.innovation**2 < 9 * (best.variance_of(best.row) + best.row.noise)
        self.height.tally(agrees)

    def _radio(self, is_doppler: bool) -> Sensor:
        if is_doppler:
            return self.doppler
        return self.toa

    def trust(self, place: int) -> float:
        """The probability that a row is clear: M TOAs, M Dopplers, the drift and the height."""
        total = 0.0
        for k in range(self.beam.count if 0 <= place < self.rows else 0):
            each = self.beam.at(k)
            total += each.weight * (each.verdicts[place] >= 0 and each.verdicts[place] % 3 == CLEAR)
        return total

    def _learn(self) -> None:
        best, steady = self.beam.at(0), self.beam.leader(STEADY)
        self.judge.learn(self.beam, self.rows)
        if self._learns:
            self.toa.white.learn(best.evidence[0], best.evidence[1])
            self.doppler.white.learn(best.evidence[2], best.evidence[3])
            self.motion.learn(best, steady, self._elapsed)
            self.clock.learn(best, steady, self._elapsed)
            self.paths.learn(self.beam)
            self._learn_scale(best)

    def _learn_scale(self, best: Hypothesis) -> None:
        """Widen the scale's prior while the estimate strains against it."""
        at = self.layout.scale
        mean, variance, prior = best.mean[at], best.covariance[at, at], self.scale_variance
        if 0 < variance < 0.9 * prior and mean * mean > 6 * (prior - variance):
            wider = min(4 * prior, self.most_scale)
            for k in range(self.beam.count):
                best.row.clear()
                best.row.add(at, 1.0)
                self.beam.at(k).widen(best.row, prior, wider)
            self.scale_variance = max(prior, wider)
