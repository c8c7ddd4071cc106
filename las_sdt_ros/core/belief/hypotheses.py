"""The belief: a Gaussian for each of a few hypotheses on the paths and on the motion."""

import math
from math import inf

import numpy as np

from ..linalg import Array
from .kalman import Filter, Row
from .labels import MOST_ANCHORS, NEGLIGIBLE


class Hypothesis(Filter):
    def __init__(self) -> None:
        Filter.__init__(self)
        self.log_weight, self.weight, self.mode = 0.0, 1.0, 0
        self.labels: Array = np.zeros(MOST_ANCHORS, dtype=np.intc)  # of each anchor's path
        # For each row of this round, three times what it was before plus its label.
        self.verdicts: Array = np.zeros(32, dtype=np.intc)
        self.row = Row()
        self.scores: Array = np.zeros(3)  # the log weight that each label of `row` would give
        # For TOAs and for Dopplers: the score of the noise's log variance, and its information.
        self.evidence: Array = np.zeros(4)

    def become(self, other: "Hypothesis") -> None:
        self.copy_state(other)
        self.log_weight, self.weight, self.mode = other.log_weight, other.weight, other.mode
        if self.verdicts.shape[0] != other.verdicts.shape[0]:
            self.verdicts = np.zeros(other.verdicts.shape[0], dtype=np.intc)
        for i in range(other.verdicts.shape[0]):
            self.verdicts[i] = other.verdicts[i]
        for i in range(MOST_ANCHORS):
            self.labels[i] = other.labels[i]
        for i in range(4):
            self.evidence[i] = other.evidence[i]

    def begin_round(self, rows: int) -> None:
        if rows > self.verdicts.shape[0]:
            self.verdicts = np.zeros(rows, dtype=np.intc)
        for i in range(rows):
            self.verdicts[i] = -1
        for i in range(self.size):
            self.shift[i] = self.explained[i] = 0.0
        for i in range(4):
            self.evidence[i] = 0.0

    def is_like(self, other: "Hypothesis", dimensions: int) -> bool:
        """Whether one Gaussian can stand for both."""
        for i in range(MOST_ANCHORS):
            if self.labels[i] != other.labels[i]:
                return False
        for i in range(dimensions + 1):
            apart = self.mean[i] - other.mean[i]
            if apart * apart > 9 * (self.covariance[i, i] + other.covariance[i, i]):
                return False
        return self.mode == other.mode


class Beam:
    """The first `count` hypotheses are in use, and the others are kept as spares."""

    def __init__(self) -> None:
        self._items, self.count = [Hypothesis()], 1
        self._leads: Array = np.zeros(3)

    def at(self, k: int) -> Hypothesis:
        return self._items[k]

    def spawn(self, parent: Hypothesis) -> Hypothesis:
        """Add a copy of a hypothesis."""
        if self.count == len(self._items):
            self._items.append(Hypothesis())
        self.count += 1
        self.at(self.count - 1).become(parent)
        return self.at(self.count - 1)

    def extend(self, other: "Beam") -> None:
        for k in range(other.count):
            self.spawn(other.at(k))

    def leader(self, mode: int) -> Hypothesis:
        """The likeliest in a mode, or of all if there is none. The beam must be in order."""
        for k in range(self.count):
            if self.at(k).mode == mode:
                return self.at(k)
        return self.at(0)

    def select(self, margin: float, most: int) -> None:
        """Strike out the scores that are not worth a hypothesis. Each mode keeps its best."""
        for mode in range(3):
            self._leads[mode] = -inf
        for k in range(self.count):
            each = self.at(k)
            for label in range(3):
                self._leads[each.mode] = max(self._leads[each.mode], each.scores[label])
        floor = max(self._leads[0], self._leads[1], self._leads[2]) - margin
        while self._count_above(floor) > most:
            floor += 0.25
        for k in range(self.count):
            each = self.at(k)
            for label in range(3):
                if not (each.scores[label] > floor or each.scores[label] == self._leads[each.mode]):
                    each.scores[label] = -inf

    def _count_above(self, floor: float) -> int:
        count = 0
        for k in range(self.count):
            each = self.at(k)
            count += (each.scores[0] > floor) + (each.scores[1] > floor) + (each.scores[2] > floor)
        return count

    def order(self) -> None:
        """Put the likeliest first, and drop those with no weight."""
        for k in range(1, self.count):
            while k > 0 and self.at(k).log_weight > self.at(k - 1).log_weight:
                self._items[k], self._items[k - 1] = self._items[k - 1], self._items[k]
                k -= 1
        while self.count > 1 and self.at(self.count - 1).log_weight == -inf:
            self.count -= 1

    def normalise(self) -> None:
        self.order()
        best, total = self.at(0).log_weight, 0.0
        for k in range(self.count):
            total += math.exp(self.at(k).log_weight - best)
        for k in range(self.count):
            each = self.at(k)
            each.log_weight -= best + math.log(total)
            each.weight = math.exp(each.log_weight)

    def merge(self, dimensions: int) -> None:
        """Join the hypotheses that are alike, and drop the negligible ones."""
        self.normalise()
        for k in range(self.count - 1, 0, -1):
            each = self.at(k)
            for earlier in range(k):
                other = self.at(earlier)
                if other.is_like(each, dimensions):
                    gain = math.exp(each.log_weight - other.log_weight)
                    other.blend(each, gain / (1.0 + gain))
                    other.log_weight, each.log_weight = other.log_weight + math.log1p(gain), -inf
                    break
        self.order()
        for k in range(1, self.count):
            each = self.at(k)
            if each.log_weight < -NEGLIGIBLE and self.leader(each.mode) is not each:
                each.log_weight = -inf
        self.normalise()

    def share(self, mode: int) -> float:
        total = 0.0
        for k in range(self.count):
            total += self.at(k).weight * (self.at(k).mode == mode)
        return total

    def collapse(self, into: Filter, size: int) -> None:
        """The moments of the first `size` states, over all hypotheses."""
        total = self.at(0).weight
        into.copy_state(self.at(0))
        into.size = min(size, into.size)
        for k in range(1, self.count):
            total += self.at(k).weight
            into.blend(self.at(k), self.at(k).weight / total)
