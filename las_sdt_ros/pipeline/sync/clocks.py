"""A Kalman filter on the anchors' clocks, from their readings of each other's broadcasts.

With times in metres since the filter's epoch, anchor `l` reads what `s` sent at `t` as::

    x = t + offset_l + rate_l x / c + path_sl                  with no path if l is s
    path_sl = distance_sl + excess_sl + asymmetry_sl + antenna

`t` is unknown, and is eliminated. `excess` is what the stated distance lacks, the same both ways.
`asymmetry` changes sign with the direction, since real radios do not read a path alike from its two
ends. `antenna` is what all radios add between sending and receiving. The time base is the mean of
the synchronised clocks, so none of them is a master.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array

Pair = tuple[str, str]

# A new clock's sigmas: of its fractional rate, and of its offset in sigmas of a reading.
_ANY_RATE, _ANY_OFFSET = 1e-4, 1e4
# The sigmas of a pair's excess and of the antennas' delay, in sigmas of a reading. An asymmetry
# has the first too, which makes the two directions' errors independent until an obstacle shows.
_EXCESS, _ANTENNA = 1.0, 2000.0
# A first guess at the random walk of a crystal's fractional rate, per root second, and how many
# times larger or smaller it may prove.
_WANDER, _WANDER_RANGE = 2e-9, 100.0
# A reading is rejected at this many sigmas from what all the others predict.
_GATE = 4.5
# Rejections in a row after which a pair's path is taken to have changed, or a clock to have jumped.
_PAIR_STRIKES, _CLOCK_STRIKES = 3, 8
# Clocks are synchronised if their difference has a sigma under this many sigmas of a reading.
_SYNCHRONISED = 5.0
_MOST_PAIRS = 256
# The share of the evidence of one update that goes into the noise levels.
_LEARNING = 0.05


class Sighting(NamedTuple):
    """One anchor's reading of a broadcast."""

    listener: str
    reading: float  # metres since the epoch
    distance: float  # from the sender, as stated


class Overheard(NamedTuple):
    """The readings of one broadcast."""

    sender: str
    sightings: list[Sighting]


class Clocks:
    def __init__(self, speed: float, sigma: float, unsurveyed: bool = False) -> None:
        """If `unsurveyed`, the stated distances mean nothing, and the excesses measure them."""
        self._speed, self._stated, self._unsurveyed = speed, sigma, unsurveyed
        self.variance = sigma**2  # of one reading
        self._wander = (_WANDER * speed) ** 2
        self.offsets: dict[str, int] = {}  # each clock's place in the state; its rate is the next
        self.pairs: dict[Pair, int] = {}  # likewise each excess; its asymmetry is the next
        self.mean = np.zeros(1)
        self.covariance = np.array([[0.0 if unsurveyed else (_ANTENNA * sigma) ** 2]])
        self.values: list[float] = [0.0]  # `mean`, for quick reading
        self.synchronised: dict[str, tuple[float, float]] = {}  # variances of offset and rate
        self._strikes: Counter[str | Pair] = Counter()
        self._last_change: Array = np.zeros(0)

    def start(self, name: str) -> None:
        """Begin a clock, or begin it again, at an offset near zero."""
        if name not in self.offsets:
            self.offsets[name] = self._grow()
        at = slice(self.offsets[name], self.offsets[name] + 2)
        self.mean[at] = self.covariance[at] = self.covariance[:, at] = 0.0
        sigmas = _ANY_OFFSET * self._stated, _ANY_RATE * self._speed
        self.covariance[at, at] = np.diag(np.square(sigmas))
        self.synchronised.pop(name, None)
        self._strikes[name], self.values = 0, self.mean.tolist()

    def forget(self, name: str) -> None:
        paths = [self.pairs.pop(pair) for pair in list(self.pairs) if name in pair]
        gone = [first + i for first in (self.offsets.pop(name), *paths) for i in (0, 1)]
        kept = np.delete(np.arange(len(self.mean)), gone)
        moved = {old: new for new, old in enumerate(kept.tolist())}
        self.offsets = {each: moved[old] for each, old in self.offsets.items()}
        self.pairs = {each: moved[old] for each, old in self.pairs.items()}
        self.mean, self.covariance = self.mean[kept], self.covariance[kept[:, None], kept]
        self.synchronised.pop(name, None)
        self.values = self.mean.tolist()

    def _grow(self) -> int:
        """Add two states, and return the place of the first."""
        self.mean, self.covariance = np.pad(self.mean, (0, 2)), np.pad(self.covariance, (0, 2))
        return len(self.mean) - 2

    def advance(self, seconds: float) -> None:
        """Move the epoch on."""
        offsets = np.fromiter(self.offsets.values(), int)
        rates, covariance, span = offsets + 1, self.covariance, abs(seconds)
        self.mean[offsets] += seconds * self.mean[rates]
        covariance[offsets] += seconds * covariance[rates]
        covariance[:, offsets] += seconds * covariance[:, rates]
        covariance[offsets, offsets] += self._wander * span**3 / 3
        covariance[offsets, rates] += self._wander * span**2 / 2
        covariance[rates, offsets] += self._wander * span**2 / 2
        covariance[rates, rates] += self._wander * span
        self.values = self.mean.tolist()

    def sent_at(self, sender: str, sighting: Sighting) -> float:
        """The time of a broadcast on the common time base, by one reading."""
        (listener, reading, distance), values = sighting, self.values
        at = self.offsets[listener]
        time = reading - values[at] - values[at + 1] * reading / self._speed
        if listener == sender:
            return time
        pair = self.pairs.get(_pair(sender, listener))
        error = values[pair] + _direction(sender, listener) * values[pair + 1] if pair else 0.0
        return time - distance - values[0] - error

    def update(self, broadcasts: Sequence[Overheard]) -> list[str]:
        """Absorb some broadcasts. Returns the anchors whose clocks seem to have jumped."""
        rows = [(i, each.sender, s) for i, each in enumerate(broadcasts) for s in each.sightings]
        for _, sender, sighting in rows:
            self._admit(sender, sighting.listener)
        jacobian, times = np.zeros((len(rows), len(self.mean))), np.empty(len(rows))
        members = np.zeros((len(rows), len(broadcasts)))
        for row, (i, sender, sighting) in enumerate(rows):
            at, members[row, i] = self.offsets[sighting.listener], 1.0
            jacobian[row, at], jacobian[row, at + 1] = 1.0, sighting.reading / self._speed
            if sighting.listener != sender:
                jacobian[row, 0] = 1.0
            if pair := self.pairs.get(_pair(sender, sighting.listener)):
                jacobian[row, pair] = 1.0
                jacobian[row, pair + 1] = _direction(sender, sighting.listener)
            times[row] = self.sent_at(sender, sighting)
        times -= members.dot(times[members.argmax(axis=0)])

        # Taking each broadcast's mean from its rows eliminates its time.
        centring = np.eye(len(rows)) - (members / np.add.reduce(members)).dot(members.T)
        jacobian = centring.dot(jacobian)
        cross = self.covariance.dot(jacobian.T)
        spread = jacobian.dot(cross) + self.variance * np.eye(len(rows))
        precision = centring.dot(np.linalg.solve(spread, centring))
        rejected, surprises = _reject(precision, times)
        gain = cross.dot(precision)
        change = gain.dot(times)
        self.mean += change
        # Joseph's form multiplied out, which needs only one product of the state's size.
        half = self.covariance / 2 + gain.dot(spread.dot(gain.T) / 2 - cross.T)
        self.covariance = half + half.T
        self._learn_noise(change, surprises)
        self._choose_time_base()
        self.values = self.mean.tolist()
        return self._count_strikes([row[1:] for row in rows], rejected)

    def _admit(self, sender: str, listener: str) -> None:
        pair = _pair(sender, listener)
        room = len(self.pairs) < _MOST_PAIRS or self._unsurveyed
        if sender != listener and pair not in self.pairs and room:
            at = self.pairs[pair] = self._grow()
            sigmas = np.array([_ANY_OFFSET if self._unsurveyed else _EXCESS, _EXCESS])
            self.covariance[at:, at:] = np.diag(np.square(sigmas * self._stated))
            self.values = self.mean.tolist()

    def _learn_noise(self, change: Array, surprises: Array) -> None:
        """A filter that lags corrects the rates the same way time after time."""
        rates = change[[self.offsets[name] + 1 for name in self.synchronised]]
        last, self._last_change = self._last_change, rates
        if len(rates) == len(last) > 1 and len(surprises):
            likeness = 2 * rates.dot(last) / (rates.dot(rates) + last.dot(last) + 1e-300)
            guess, factor = (_WANDER * self._speed) ** 2, _WANDER_RANGE**2
            self._wander *= math.exp(4 * _LEARNING * likeness)
            self._wander = min(max(self._wander, guess / factor), guess * factor)
            self.variance *= 1.0 + _LEARNING * (min(float(surprises.mean()), 4.0) - 1.0)
            self.variance = max(self.variance, (0.1 * self._stated) ** 2)

    def _choose_time_base(self) -> None:
        """Find the largest group of clocks that agree, and refer all to its mean."""
        names, offsets = list(self.offsets), np.fromiter(self.offsets.values(), int)
        block = self.covariance[offsets[:, None], offsets]
        apart = block.diagonal() + block.diagonal()[:, None] - 2 * block
        close = apart < _SYNCHRONISED**2 * max(self.variance, self._stated**2)
        group = np.flatnonzero(close[np.argmax(np.add.reduce(close))])
        if len(group) < 2:
            self.synchronised = {}
            return
        covariance = self.covariance
        for states in (offsets, offsets + 1):
            covariance[states] -= np.add.reduce(covariance[states[group]]) / len(group)
            covariance[:, states] -= covariance[:, states[group]].mean(axis=1, keepdims=True)
        variances = abs(covariance.diagonal()).tolist()
        self.synchronised = {
            names[i]: (variances[offsets[i]], variances[offsets[i] + 1]) for i in group
        }

    def _count_strikes(
        self, rows: list[tuple[str, Sighting]], rejected: dict[int, float]
    ) -> list[str]:
        strikes = self._strikes
        for row, (sender, (listener, *_)) in enumerate(rows if rejected or strikes else ()):
            pair, misfit = _pair(sender, listener), rejected.get(row)
            if misfit is None:
                strikes.pop(listener, None)
                strikes.pop(pair, None)
                continue
            strikes[listener] += 1
            if pair in self.pairs and abs(misfit) < _ANY_OFFSET * self._stated:
                strikes[pair] += 1
                if strikes[pair] >= _PAIR_STRIKES:
                    self.covariance[self.pairs[pair], self.pairs[pair]] += misfit**2
                    strikes[pair] = 0
        return [name for name in self.offsets if strikes[name] >= _CLOCK_STRIKES]


def _pair(one: str, other: str) -> Pair:
    return (one, other) if one < other else (other, one)


def _direction(sender: str, listener: str) -> float:
    return 1.0 if sender < listener else -1.0


def _reject(precision: Array, innovations: Array) -> tuple[dict[int, float], Array]:
    """Take the outliers out of `precision`, the worst first.

    Returns their misfits by row, and the squared sigmas by which the others lie off.
    """
    rejected: dict[int, float] = {}
    floor = 1e-7 * precision.diagonal()
    while True:
        weighted, own = precision.dot(innovations), precision.diagonal()
        checked = own > floor
        surprises = np.where(checked, weighted * weighted, 0.0) / np.maximum(own, floor)
        worst = int(np.argmax(surprises))
        if not surprises[worst] > _GATE**2:
            return rejected, surprises[checked]
        misfit = rejected[worst] = weighted[worst] / own[worst]
        innovations[worst] -= misfit
        precision -= precision[worst] * precision[worst, :, None] / own[worst]
        # The other reading of a broadcast that had only two is as likely to be the wrong one.
        for row in np.flatnonzero(checked & ~(precision.diagonal() > floor)).tolist():
            rejected.setdefault(row, misfit)
            precision[row] = precision[:, row] = 0.0
