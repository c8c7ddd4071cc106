"""The filter: a track, and how it absorbs a round, one reception after another."""

import math
from math import inf, nan

import numpy as np

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.kalman import Filter
from ..belief.labels import CLEAR, FRESH, STEADY
from ..belief.state import Layout
from ..blocks.body import Body
from ..blocks.clock import Clock
from ..blocks.constant import Constant
from ..blocks.paths import Paths
from ..blocks.tags import Tags
from ..fix import Fix
from ..linalg import Array
from ..model import Receptions
from ..sensors.doppler import Doppler
from ..sensors.drift import Drift
from ..sensors.height import HeightAid
from ..sensors.rest import Rest
from ..sensors.sensor import Sensor
from ..sensors.toa import Toa
from ..table import MOVING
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
# The least time that passes between two rounds (s).
_INSTANT = 1e-4


class Track:
    """For each round call `absorb`, then `challenge` if it is in doubt, then `conclude`."""

    def __init__(
        self, observation: Observation, start: Start, options: Options, yaw: Gaussian | None
    ) -> None:
        """A track that has absorbed its first round."""
        self.layout = layout = Layout(observation.dimensions)
        layout.origin = [*start.state[: layout.offset], 0][:3]
        self.receptions = receptions = Receptions(layout.dimensions)
        self.course = Course(layout)

        self.scale = Constant(layout.scale, start.scale_variance, start.most_scale, _SCALE_TIME)
        self.body = body = Body(layout, options.tags > 1)
        self.clock = clock = Clock(layout, options.clock_model)
        tags = Tags(layout, clock, options.tags)
        self.paths = paths = Paths(layout, receptions, options.lasting_error, options.tags)
        self._blocks = [body.heading, body.wheels, body.arm, body, clock, tags, paths, self.scale]

        self.toa, self.doppler = Toa(layout, receptions, paths), Doppler(layout, receptions)
        self.drift, self.height = Drift(layout), HeightAid(layout, start.doubts_height)
        self.rest = Rest(layout, body.heading)
        self.judge, self.misfit = Judge(paths), Misfit(layout, receptions, paths, clock)
        self.mirror = Mirror(layout, paths, options.clock_model == "per_round")

        self.beam, self._prior, self._rival = Beam(), Beam(), Beam()
        self.mixture = Filter()  # over all hypotheses
        self.passes, self.rows, self._elapsed, self._nearest = 0, 0, 0.0, 0.0
        self.probation = 0  # the rounds for which it has little more behind it than a start
        self.vagueness = 0.0  # the mean squared error of the round's predicted position
        self.configure(options, observation.toa_sigma, True)
        self.toa.white.move(2 * math.log(start.noise_factor))
        if start.doubts_doppler:
            self.doppler.white.give_up()
        self._begin(observation, start, yaw)

    def _begin(self, observation: Observation, start: Start, yaw: Gaussian | None) -> None:
        first, self.body.heading.first = self.beam.at(0), yaw
        first.resize(self.layout.size)
        self._take(observation, 0.0)
        for block in self._blocks:
            block.prior(first)
        self._restart(first, start)
        self.clock.allow_uncalibrated(self.beam)
        if self.body.axes:
            self.body.mix(self.beam, 1.0)
        self._advance(self.beam, 0, 0.0)
        self.mirror.begin(start.knows_side)
        self._follow(self.beam, start.spread)

    def configure(self, options: Options, toa_sigma: float, guess: bool) -> None:
        """If `guess`, the noise levels begin again from the options."""
        self.judge.lenient, self._learns = not options.reject_outliers, options.learn_noise
        self.mirror.min_height, self.mirror.max_height = options.min_height, options.max_height
        self._at_end, self._smooths = options.report_at == "end", options.smooth
        self.body.wheels.aids = options.is_aided
        if guess:
            self.guessed_from = toa_sigma
            self.body.guess(options.acceleration_noise)
            self.clock.guess(options.drift_noise, toa_sigma * options.learn_noise)

    def set_heading(self, yaw: Gaussian | None) -> None:
        """Begin it again, from a yaw or from none."""
        self.body.heading.first = yaw
        self.rest.forget()
        for k in range(self.beam.count):
            self.body.turn_anew(self.beam.at(k))

    def absorb(self, observation: Observation) -> None:
        """Predict, and correct."""
        beam, gap = self.beam, observation.elapsed - self.course.span
        # The rounds of several tags may overlap.
        self._take(observation, max(abs(observation.elapsed), _INSTANT))
        if self.mirror.choose(beam, self.course.start) and self.layout.dimensions == 2:
            self.set_heading(None)
        self.judge.review(beam)
        self.body.review(beam)
        self.body.mix(beam, self._elapsed)
        self._advance(beam, 0, gap)
        self.clock.follow(beam, self.toa, self.doppler, observation.own_elapsed)
        self.mirror.expect(beam.at(0))
        self.vagueness = self.course.spread_of(beam.at(0), 0)
        self._follow(beam, -1.0)

    def _take(self, observation: Observation, elapsed: float) -> None:
        """Load a round, and predict the states that hardly change within one."""
        beam, body, receptions = self.beam, self.body, self.receptions
        receptions.load(observation.table, 0, len(observation.paths))
        was_free = body.heading.is_free
        for block in self._blocks:
            block.take(observation, elapsed)
        if not receptions.count or observation.dimensions != self.layout.dimensions:
            raise ValueError("a track needs receptions, in its own dimensions")
        if body.wheels.axes and body.wheels.path.shape[0] != receptions.count + 1:
            raise ValueError("the reckoning is not of this round")
        self.drift.take(observation)
        self.height.take(observation)
        self.rest.take(observation)
        self._elapsed, self.rows = elapsed, 2 * receptions.count + 2
        self.course.span = receptions.dt[receptions.count - 1]
        self.course.walk = body.acceleration.variance * (body.axes == 0)
        for k in range(beam.count):
            beam.at(k).resize(self.layout.size)
            if self._smooths:
                self._remember(beam.at(k))
        if elapsed and was_free != body.heading.is_free:
            self.set_heading(observation.reckoning.given_yaw if observation.reckoning else None)
        body.wheels.rests = elapsed > 0 and self.rest.absorb(beam)
        for k in range(beam.count):
            beam.at(k).begin_round(self.rows)
            for block in self._blocks:
                block.predict(beam.at(k), elapsed)
        self.paths.follow_sigmas(receptions, observation.repeats)

    def _advance(self, beam: Beam, i: int, dt: float) -> None:
        for k in range(beam.count):
            for block in self._blocks:
                block.advance(beam.at(k), i, dt)

    def belief_at(self, fix: Fix) -> Filter:
        """The body's states, with a fix in place of its own ``[p, b, v, k]``, in true metres."""
        belief, size, at = Filter(), self.layout.scale, self.body.heading.index
        belief.copy_state(self.mixture)
        belief.size, shrink = self.paths.first, 1 / (1 + belief.mean[size])
        for i in range(size):
            belief.reset(i, fix.state[i], 0.0)
        np.asarray(belief.covariance)[:size, :size] = fix.covariance
        belief.scale(at, shrink, 0.0)
        belief.scale(at + 1, shrink, 0.0)
        return belief

    def carry(self, since: Filter, observation: Observation, on_time: bool) -> Filter:
        """A belief once odometry alone has carried it on, along the one step of a reckoning.

        A step that ends `on_time` is to a moment on odometry's clock, and not on the radio's.
        """
        belief, body = self._rival.at(0), self.body
        belief.copy_state(since)
        belief.mode = STEADY
        body.heading.take(observation, observation.elapsed)
        body.wheels.take(observation, observation.elapsed)
        self.rest.take(observation)
        body.wheels.rests, body.wheels.ends_on_time = self.rest.holds(belief), on_time
        body.wheels.stands = body.wheels.rests or not body.wheels.change(0, MOVING)
        body.wheels.predict(belief, observation.elapsed)
        body.carry(belief, observation.elapsed)
        return belief

    def _remember(self, hypothesis: Hypothesis) -> None:
        """Append a copy of the whole state, so that the round shows what it says of the last."""
        size = hypothesis.size
        hypothesis.resize(2 * size)
        for j in range(size):
            hypothesis.duplicate(size + j, j)

    def _restart(self, hypothesis: Hypothesis, start: Start) -> None:
        """Forget the motion, and the scale and blockages that may have excused it."""
        layout = self.layout
        for j in range(layout.scale):
            if not (self.clock.is_zero and j == layout.offset and self._elapsed):
                hypothesis.reset(j, start.state[j], start.variances[j])
        self.scale.prior(hypothesis)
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
            if dt:
                self._advance(beam, i, dt)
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

    def conclude(self) -> Fix:
        """End the round, and give its fix, which is yet to be widened and judged."""
        beam, course, size = self.beam, self.course, self.layout.scale
        beam.normalise()
        self.probation -= self.probation > 0 and self._elapsed > 0
        residuals, trust = np.empty(self.rows - 2), np.empty(self.rows - 2)
        fix = Fix(np.empty(size), np.empty((size, size)), residuals, trust)
        self._write_residuals(fix, residuals, trust)
        self._check_height()
        if self._elapsed and self.passes < MOST_PASSES:
            self._learn()
        self.slips = self.body.slips(beam)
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
        is_guided = self.body.axes == self.layout.dimensions and best.mode == STEADY
        self.mirror.observe(beam.at(0), self.toa.white.variance, is_guided, refused)
        # A line of sight turns over at the anchors' plane, and swings fast near an anchor.
        to_plane = abs(self.mirror.height) if self.mirror.is_level else inf
        course.pivot.follow(beam.at(0), min(to_plane / 2, self.nearest / 4))
        self.paths.observe(beam.at(0), self._elapsed)
        self.misfit.observe(beam.at(0), self.toa.white.variance, self.farthest, self._elapsed)
        self.mixture.read(course.start, fix.state, fix.covariance)
        last = course.start + size - 1
        stands = self.drift.stands(self.mixture.mean[last], self.mixture.covariance[last, last])
        fix.drift_used = stands or self.trust(self.rows - 2) > 0.5
        return fix

    def _write_residuals(self, fix: Fix, residuals: Array, trusts: Array) -> None:
        """They leave out the excess, so that they show a blocked path as too long."""
        best, m = self.beam.at(0), self.receptions.count
        cost, used, self.farthest, self.nearest = 0.0, 0, 0.0, inf
        self.course.follow(best)
        for place in range(2 * m):
            sensor = self._radio(place >= m)
            i, trust = place % m, self.trust(place)
            residuals[place], trusts[place] = nan, trust
            if self.course.measure_on(sensor, i, self.receptions.dt[i], best):
                residual = residuals[place] = best.row.innovation
                self.farthest = max(self.farthest, self.receptions.range)
                self.nearest = min(self.nearest, self.receptions.range)
                if sensor.slot >= 0:
                    lasting = self.paths.lasting(best, sensor.slot)
                    self.paths.errors[sensor.slot] = residual + lasting if trust > 0.5 else nan
                if trust > 0.5:
                    cost += residual * residual / best.row.noise
                    used += 1
        fix.chi_square, fix.degrees_of_freedom, fix.iterations = cost, used, self.passes
        fix.noise_factor = self.toa.white.excess(self.toa.white.variance)
        self.height_trust = self.trust(2 * m + 1)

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
        best = self.beam.at(0)
        self.judge.learn(self.beam, self.rows)
        if self._learns:
            self.toa.white.learn(best.evidence[0], best.evidence[1])
            self.doppler.white.learn(best.evidence[2], best.evidence[3])
            for block in self._blocks:
                block.learn(self.beam, self._elapsed)
