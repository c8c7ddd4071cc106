"""The block in which the clocks of several tags wait for their turns."""

from ..belief.hypotheses import Hypothesis
from ..belief.state import Layout
from ..filter.observation import Observation
from .block import Block
from .clock import Clock


class Tags(Block):
    """The state's own offset and drift are those of the tag that is heard."""

    def __init__(self, layout: Layout, clock: Clock, count: int) -> None:
        self._layout, self._clock, self._count = layout, clock, count
        self._first, self._tag, self._before = layout.claim(2 * count if count > 1 else 0), 0, 0
        self._spans: dict[int, float] = {}  # of each one's last round

    def take(self, observation: Observation, elapsed: float) -> None:
        tag = observation.tag
        if not 0 <= tag < self._count:
            raise ValueError("the track has no clock for this tag")
        self._before, self._tag = self._tag if elapsed else tag, tag
        goes_on = tag in self._spans and observation.own_elapsed > 0
        self._clock.is_new = elapsed > 0 and not goes_on
        self._clock.gap = observation.own_elapsed - self._spans[tag] if goes_on else 0.0
        self._spans[tag] = observation.span

    def predict(self, hypothesis: Hypothesis, elapsed: float) -> None:
        for j in range(2 if self._tag != self._before else 0):
            own = self._layout.drift if j else self._layout.offset
            hypothesis.duplicate(self._first + 2 * self._before + j, own)
            hypothesis.duplicate(own, self._first + 2 * self._tag + j)
            hypothesis.reset(self._first + 2 * self._tag + j, 0.0, 0.0)
        if self._clock.is_new:
            self._clock.prior(hypothesis)
