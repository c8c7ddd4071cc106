"""The one place that judges a measurement: clear, blocked, or suddenly wrong."""

import math
from math import inf, nan, pi

import numpy as np

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.kalman import Row
from ..belief.labels import AID, BLOCKED, CLEAR, NEGLIGIBLE, PATH, SUDDEN
from ..blocks.paths import Paths
from ..sensors.sensor import Sensor

# Rows: a path that was clear, blocked or sudden; a Doppler; an aid; a path that is heard for the
# first time. Columns: how often its next label is clear, blocked or sudden. Each site adds its own
# counts, up to `_MEMORY` for each row.
_PRIOR_COUNTS = ((49, 0, 1), (1, 48, 1), (5, 4, 1), (199, 0, 1), (3e4, 0, 1), (40, 0, 10))
_MEMORY = 1000.0
# The median size of a sudden error, in sigmas. Beyond it the density falls as the square.
_USUAL_SIGMAS = 6.0
# An obstacle only lengthens a path, so this share is left for wrong surveys, ids and timestamps.
_SHORT_SHARE = 0.002
# The most hypotheses. There are fewer, down to 2, where all their rows would exceed `_MOST_ROWS`.
_MOST, _MOST_ROWS = 6, 512
# The log odds, before any evidence, that a lasting error is a blockage.
_BLOCKAGE = -1.5


def normal_share(sigmas: float) -> float:
    """The probability that a normal value lies below this."""
    return 0.5 * math.erfc(-sigmas / math.sqrt(2.0))


class Judge:
    def __init__(self, paths: Paths) -> None:
        self._paths, self._row, self.lenient = paths, Row(), False
        self._prior = np.array(_PRIOR_COUNTS, dtype=float)
        self._counts, self._log_rates = np.zeros((6, 3)), np.zeros((6, 3))
        self._refresh()

    def absorb(self, beam: Beam, sensor: Sensor, place: int, rows: int) -> None:
        """Branch each hypothesis on the labels of its row, which is at `place` among `rows`."""
        count, vagueness = beam.count, self._score(beam.at(0), sensor)
        for k in range(1, count):
            self._score(beam.at(k), sensor)
        # A measurement that the state cannot check yet may still be shown wrong by later ones.
        margin = NEGLIGIBLE + (min(vagueness, NEGLIGIBLE) if vagueness > 0 else 0.0)
        beam.select(margin, min(max(_MOST_ROWS // rows, 2), _MOST))
        for k in range(count):
            parent, first = beam.at(k), -1
            for label in range(3):
                if parent.scores[label] > -inf and first >= 0:
                    self._apply(beam.spawn(parent), parent, sensor, place, label)
                elif parent.scores[label] > -inf:
                    first = label
            if first >= 0:
                self._apply(parent, parent, sensor, place, first)
            else:
                parent.log_weight = -inf
        beam.order()

    def _before(self, hypothesis: Hypothesis, sensor: Sensor) -> int:
        """The row of the rates that applies."""
        if sensor.kind != PATH:
            return 2 + sensor.kind
        label = hypothesis.labels[sensor.slot] if sensor.slot >= 0 else CLEAR
        return 5 if label == CLEAR and not self._was_clear(sensor) else label

    def _was_clear(self, sensor: Sensor) -> bool:
        return sensor.slot < 0 or self._paths.was_clear[sensor.slot] > 0

    def _score(self, hypothesis: Hypothesis, sensor: Sensor) -> float:
        """Fill its scores. Returns the logarithm of how much vaguer the state is than the row."""
        row, before = hypothesis.row, self._before(hypothesis, sensor)
        variance, error = hypothesis.variance_of(row) + row.noise, row.innovation
        if not (variance > 0 and row.noise > 0):
            variance, row.noise = nan, nan
        width = _USUAL_SIGMAS * math.sqrt(row.noise) + math.sqrt(variance)
        side = 0.5
        if sensor.kind == PATH:
            side = _SHORT_SHARE + normal_share(error / math.sqrt(variance))
        hypothesis.scores[CLEAR] = _log_normal(error, variance)
        hypothesis.scores[SUDDEN] = math.log(side * width) - 2 * math.log(width + abs(error))
        hypothesis.scores[BLOCKED] = -inf
        if CLEAR < before <= SUDDEN:
            at = self._block(hypothesis, sensor)
            excess = hypothesis.mean[at] / math.sqrt(abs(hypothesis.covariance[at, at]) + row.noise)
            # An anchor that has never been clear may be wrongly surveyed, and read short for good.
            lasting = _SHORT_SHARE + normal_share(
                excess if self._was_clear(sensor) else abs(excess)
            )
            spread = hypothesis.variance_of(self._row) + row.noise
            hypothesis.scores[BLOCKED] = math.log(lasting) + _log_normal(
                self._row.innovation, spread
            )
        for label in range(3):
            score = (
                hypothesis.scores[label] + hypothesis.log_weight + self._log_rates[before, label]
            )
            allowed = label == CLEAR or not self.lenient
            hypothesis.scores[label] = score if allowed and score == score else -inf
        return math.log(variance / row.noise)

    def _block(self, hypothesis: Hypothesis, sensor: Sensor) -> int:
        """Put in `_row` the hypothesis's row with the excess in it, and return its index."""
        row, at = hypothesis.row, self._paths.index(sensor.slot) + 2
        self._row.clear()
        for a in range(row.count):
            self._row.add(row.indices[a], row.values[a])
        self._row.add(at, 1.0)
        self._row.innovation, self._row.noise = row.innovation - hypothesis.mean[at], row.noise
        return at

    def _apply(
        self, child: Hypothesis, parent: Hypothesis, sensor: Sensor, place: int, label: int
    ) -> None:
        row, slot = parent.row, sensor.slot
        child.verdicts[place] = 3 * self._before(parent, sensor) + label
        child.log_weight = parent.scores[label]
        if label == BLOCKED:
            self._block(parent, sensor)
            child.update(self._row)
        elif label == CLEAR:
            if slot >= 0 and child.labels[slot] != CLEAR:
                self._paths.clear(child, slot)
            if sensor.kind != AID:
                variance = child.variance_of(row) + row.noise
                share, surprise = row.noise / variance, row.innovation * row.innovation / variance
                child.evidence[2 * sensor.kind] += share * (surprise - 1) / 2
                child.evidence[2 * sensor.kind + 1] += share * share / 2
            child.update(row)
        elif slot >= 0:
            # It does not move the state, but gives the path's new excess: all that is unexplained.
            self._row.clear()
            for a in range(row.count):
                self._row.add(row.indices[a], -row.values[a])
            # A corrupt value must not cost the state its digits.
            limit = 1e4 * math.sqrt(row.noise)
            excess = min(max(row.innovation, -limit), limit)
            child.assign(self._paths.index(slot) + 2, self._row, excess, row.noise)
        if slot >= 0:
            child.labels[slot] = label

    def review(self, beam: Beam) -> None:
        """Relabel a path whose blockage began or ended with no step for one round to show.

        The state holds the evidence of all rounds since. Exchanging the prior of the path's error
        for that of the other label gives the odds between the two (the Savage-Dickey ratio).
        """
        best, paths, lead, chosen = beam.at(0), self._paths, 0.0, -1
        spare = paths.reached() - paths.faulty(best) - 3
        for slot in range(0 if self.lenient else paths.count):
            gain = 0.0
            if best.labels[slot] == BLOCKED:
                gain = self._for_clear(best, slot)
            elif best.labels[slot] == CLEAR and paths.in_reach[slot] and spare > 0:
                gain = self._for_blocked(best, slot)
            if gain > lead:
                lead, chosen = gain, slot
        if chosen < 0:
            return
        child, at, row = beam.spawn(best), paths.index(chosen), self._row
        child.log_weight += lead
        if best.labels[chosen] == BLOCKED:
            self._for_clear(best, chosen)
            child.update(row)
            paths.clear(child, chosen)
        else:
            self._for_blocked(best, chosen)
            prior = paths.delay + paths.multipath
            child.widen(row, 0.0, prior, prior + _USUAL_SIGMAS * _USUAL_SIGMAS)
            child.labels[chosen], sigma = BLOCKED, paths.sigmas[chosen]
            child.assign(at + 2, row, child.mean[at] + child.mean[at + 1], 0.0)
            child.reset(at, 0.0, paths.delay)
            child.reset(at + 1, 0.0, paths.multipath)
            child.shear(at + 2, at, -1.0)
            child.shear(at + 2, at + 1, -1.0)
            child.scale(at + 2, sigma, 0.0)
        beam.order()

    def _for_clear(self, hypothesis: Hypothesis, slot: int) -> float:
        """The log odds that an excess is zero. `_row` becomes the update that makes it so."""
        at, row, sigma = self._paths.index(slot) + 2, self._row, self._paths.sigmas[slot]
        row.clear()
        row.add(at, 1.0)
        row.innovation, row.noise = -hypothesis.mean[at], 1e-6 * sigma * sigma
        at_zero = _log_normal(row.innovation, hypothesis.variance_of(row) + row.noise)
        return at_zero + math.log(_USUAL_SIGMAS * sigma) - _BLOCKAGE

    def _for_blocked(self, hypothesis: Hypothesis, slot: int) -> float:
        """The log odds that a lasting error holds an excess. `_row` becomes that error."""
        at, row = self._paths.index(slot), self._row
        row.clear()
        row.add(at, 1.0)
        row.add(at + 1, 1.0)
        mean, prior = (
            hypothesis.mean[at] + hypothesis.mean[at + 1],
            self._paths.delay + self._paths.multipath,
        )
        variance = hypothesis.variance_of(row)
        # While little but the prior holds it, taking that away would magnify the model's errors.
        if not (mean > 0 and 0 < variance < 0.8 * prior):
            return 0.0
        own = variance * prior / (prior - variance)  # what the rounds alone say
        error = mean * own / variance
        wide = _log_normal(error, own + prior + _USUAL_SIGMAS * _USUAL_SIGMAS)
        one_sided = 2 * normal_share(error / math.sqrt(own + prior))
        return wide + math.log(one_sided) - _log_normal(error, own + prior) + _BLOCKAGE

    def learn(self, beam: Beam, rows: int) -> None:
        """Count a round's changes of label."""
        for k in range(beam.count):
            each = beam.at(k)
            for place in range(rows):
                if each.verdicts[place] >= 0:
                    self._counts[each.verdicts[place] // 3, each.verdicts[place] % 3] += each.weight
        self._refresh()

    def _refresh(self) -> None:
        for before in range(6):
            own = self._counts[before, 0] + self._counts[before, 1] + self._counts[before, 2]
            total = 0.0
            for label in range(3):
                self._counts[before, label] /= max(own / _MEMORY, 1.0)
                total += self._counts[before, label] + self._prior[before, label]
            for label in range(3):
                count = self._counts[before, label] + self._prior[before, label]
                self._log_rates[before, label] = math.log(count / total) if count > 0 else -inf


def _log_normal(error: float, variance: float) -> float:
    return -0.5 * (error * error / variance + math.log(2 * pi * variance))
