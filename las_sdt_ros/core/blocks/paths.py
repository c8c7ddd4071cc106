"""The block of states for each anchor in reach: what its path adds to the distance.

Real errors last, and the part of them that looks like a shift of position leaves no residual. So
they are assumed, and learning may make them larger but never smaller. Each anchor has a `delay`
that lasts for many minutes and a `multipath` error that lasts for seconds, both in units of its
stated sigma, and an `excess` length in metres while it is blocked.
"""

import math
from collections.abc import Hashable
from math import nan

import numpy as np

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.labels import BLOCKED, CLEAR, MOST_ANCHORS
from ..belief.state import Layout
from ..filter.observation import Observation
from ..model import Receptions
from .block import Block

# The correlation times of a delay and of multipath (s), and the delay's share of their variance.
_DELAY_TIME, _MULTIPATH_TIME = 1000.0, 5.0
_DELAY_SHARE = 0.4
# A blocked path changes by this many squared sigmas a second, and by this share of its excess.
_EXCESS_WALK, _EXCESS_SHARE = 2.0, 0.05
# An anchor is out of reach when it has missed this many rounds and this many seconds.
_ABSENT_ROUNDS, _ABSENT_TIME = 40, 5.0
# A fix's variance grows by this many times the share of paths that are blocked or bent.
_UNSEEN = 20.0


class Paths(Block):
    def __init__(
        self, layout: Layout, receptions: Receptions, lasting_error: float, tags: int
    ) -> None:
        """It must be the layout's last block, since it grows."""
        self._layout, self.first, self.count = layout, layout.size, 0
        self._receptions, self._tags = receptions, tags
        self.names: list[Hashable] = []  # by slot
        self._slots: dict[Hashable, int] = {}
        self.slots = np.zeros(0, dtype=np.intc)  # of this round's receptions; -1 for none
        self.sigmas = np.zeros(MOST_ANCHORS)  # the usual stated one; 0 for a new anchor
        self._centres = np.zeros(MOST_ANCHORS)  # the mean of each delay's prior
        self.places = np.zeros((MOST_ANCHORS, 3))
        self.in_reach = np.zeros(MOST_ANCHORS)
        self.was_clear = np.zeros(MOST_ANCHORS)  # ever
        # By which each last read long, beyond the clock and the scale; NaN if it was not clear.
        self.errors = np.full(MOST_ANCHORS, nan)
        self._missed, self._silence = np.zeros(MOST_ANCHORS), np.zeros(MOST_ANCHORS)
        self._least = lasting_error * lasting_error
        self.delay = _DELAY_SHARE * self._least  # a variance, like the multipath's
        self.multipath = self._least - self.delay
        self._scatter = self._clutter = self._rounds = 0.0

    def take(self, observation: Observation, elapsed: float) -> None:
        """Give each of a round's anchors a slot, if need be that of one which is not heard."""
        ids, receptions, m = observation.paths, self._receptions, self._receptions.count
        if len(ids) != m:
            raise ValueError("there must be an id for each reception")
        if m > self.slots.shape[0]:
            self.slots = np.zeros(m, dtype=np.intc)
        for slot in range(self.count):
            self._missed[slot] += 1
            self._silence[slot] += elapsed
            self._centres[slot] *= math.exp(-elapsed / _DELAY_TIME)
        for i in range(m):
            slot = self.slots[i] = self._slots.get(ids[i], -1) if receptions.weights[i] else -1
            if slot >= 0:
                self._missed[slot] = self._silence[slot] = 0.0
        for slot in range(self.count):
            recent = self._missed[slot] < _ABSENT_ROUNDS or self._silence[slot] < _ABSENT_TIME
            self.in_reach[slot] = recent
        for i in range(m):
            if self.slots[i] < 0 and receptions.weights[i]:
                slot = self.slots[i] = self._find_room(ids[i])
                if slot >= 0:
                    recalled = observation.delays.get(ids[i], 0.0) if observation.delays else 0.0
                    self._centres[slot] = recalled * receptions.weights[i]
            if self.slots[i] >= 0:
                for j in range(3):
                    self.places[self.slots[i], j] = receptions.anchors[i, j]

    def _find_room(self, name: Hashable) -> int:
        slot = 0
        for other in range(self.count):
            if self._missed[other] > self._missed[slot]:
                slot = other
        if self.count < MOST_ANCHORS and (not self.count or self.in_reach[slot]):
            slot, self.count = self.count, self.count + 1
            self._layout.claim(3)
            self.names.append(name)
        elif self._missed[slot]:
            del self._slots[self.names[slot]]
        else:
            return -1
        self._slots[name], self.names[slot] = slot, name
        self._missed[slot] = self._silence[slot] = self.sigmas[slot] = self.was_clear[slot] = 0.0
        self.in_reach[slot] = 1.0
        return slot

    def index(self, slot: int) -> int:
        """Of an anchor's delay. Its multipath and its excess follow."""
        return self.first + 3 * slot

    def predict(self, hypothesis: Hypothesis, elapsed: float) -> None:
        """Delay and multipath are Gauss-Markov processes, and an excess is a random walk."""
        slow, fast = math.exp(-elapsed / _DELAY_TIME), math.exp(-elapsed / _MULTIPATH_TIME)
        for slot in range(self.count):
            at, sigma = self.index(slot), self.sigmas[slot]
            if not sigma:
                hypothesis.reset(at, self._centres[slot], self.delay)
                hypothesis.reset(at + 1, 0.0, self.multipath)
                self.clear(hypothesis, slot)
                continue
            hypothesis.scale(at, slow, self.delay * (1 - slow * slow))
            hypothesis.scale(at + 1, fast, self.multipath * (1 - fast * fast))
            if not self.in_reach[slot]:
                self.clear(hypothesis, slot)
            elif hypothesis.labels[slot] != CLEAR:
                own = _EXCESS_SHARE * hypothesis.mean[at + 2]
                walk = _EXCESS_WALK * sigma * sigma + own * own
                hypothesis.covariance[at + 2, at + 2] += walk * elapsed

    def clear(self, hypothesis: Hypothesis, slot: int) -> None:
        hypothesis.labels[slot] = CLEAR
        hypothesis.reset(self.index(slot) + 2, 0.0, 0.0)

    def follow_sigmas(self, receptions: Receptions, only_new: bool) -> None:
        """A sigma that jumped with each reception would seem to reveal the errors' sizes."""
        for i in range(receptions.count):
            if self.slots[i] >= 0 and not (only_new and self.sigmas[self.slots[i]]):
                stated = 1.0 / receptions.weights[i]
                usual = min(max(self.sigmas[self.slots[i]] or stated, stated / 3), 3 * stated)
                self.sigmas[self.slots[i]] = usual + 0.1 * (stated - usual)

    def lasting(self, hypothesis: Hypothesis, slot: int) -> float:
        """An anchor's delay and multipath, in metres."""
        at = self.index(slot)
        return self.sigmas[slot] * (hypothesis.mean[at] + hypothesis.mean[at + 1])

    def is_clear(self, slot: int) -> bool:
        """Whether an anchor is in reach, and was clear when it was last heard."""
        return self.in_reach[slot] > 0 and self.errors[slot] == self.errors[slot]

    def forget_errors(self) -> None:
        for slot in range(self.count):
            self.errors[slot] = nan

    def faulty(self, hypothesis: Hypothesis) -> int:
        count = 0
        for slot in range(self.count):
            count += hypothesis.labels[slot] != CLEAR
        return count

    def reached(self) -> int:
        count = 0
        for slot in range(self.count):
            count += self.in_reach[slot] > 0
        return count

    def scatter(self, hypothesis: Hypothesis) -> float:
        """The variance of the estimated lasting errors, over the anchors in reach."""
        total = squares = 0.0
        for slot in range(self.count):
            error = hypothesis.mean[self.index(slot)] + hypothesis.mean[self.index(slot) + 1]
            total += error * self.in_reach[slot]
            squares += error * error * self.in_reach[slot]
        count = max(self.reached(), 1)
        return max(squares - total * total / count, 0.0) / count

    def observe(self, best: Hypothesis, elapsed: float) -> None:
        """Keep the means of what the paths show, over some correlation times of multipath."""
        clutter = 0.0
        for slot in range(self.count):
            error = best.mean[self.index(slot) + 1]
            shown = 1.0 if best.labels[slot] == BLOCKED else min(error * error, 1.0)
            clutter += shown * self.in_reach[slot] / max(self.reached(), 1)
        self._rounds += 1
        share = max(min(elapsed / _MULTIPATH_TIME, 0.1), 1 / self._rounds)
        self._scatter += share * (self.scatter(best) - self._scatter)
        self._clutter += share * (clutter - self._clutter)

    def widening(self) -> float:
        """The factor on a fix's sigma for errors that the model lacks.

        Where paths are seen to be blocked or bent, others are too, by less than can be told from a
        shift of the position. To put that in the filter would only blind it to those that show.
        Nor do several tags average away an anchor's own delay, though each has a path of its own.
        """
        unseen = _UNSEEN * self._clutter + _DELAY_SHARE * (self._tags - 1)
        return math.sqrt(1.0 + unseen * (self._least > 0))

    def learn(self, beam: Beam, elapsed: float) -> None:
        """Where the delays that show are larger than assumed, so are those that do not."""
        wider = min(1.4 * self._scatter, 6 * self._least)
        if wider > 1.2 * self.delay:
            delays = slice(self.first, self.index(self.count), 3)
            centres = np.asarray(self._centres)[: self.count]
            for k in range(beam.count):
                beam.at(k).widen_each(delays, centres, self.delay, wider)
            self.delay = wider
