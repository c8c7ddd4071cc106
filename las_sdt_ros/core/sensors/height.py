"""A measured height of the antenna, at a round's first reception."""

from ..belief.hypotheses import Hypothesis
from ..belief.labels import AID
from ..belief.state import Layout
from ..filter.observation import Observation
from ..linalg import Array
from .sensor import Sensor

# It is faulty once it has disagreed for this many rounds.
_FAULTY = 3
# It is trusted again when it has agreed for as many as it disagreed, or else for this many.
_MOST_STRIKES = 600


class HeightAid(Sensor):
    def __init__(self, layout: Layout, is_doubted: bool) -> None:
        Sensor.__init__(self, layout, AID)
        self.mean = self.variance = 0.0
        # The rounds in which it disagreed with the track, less those since.
        self._strikes = _MOST_STRIKES // 10 if is_doubted else 0

    def take(self, observation: Observation) -> None:
        self.mean, self.variance = observation.height or (0.0, 0.0)

    def is_faulty(self) -> bool:
        """It is then only compared with the track, which it would drag off if it were weighed."""
        return self._strikes >= _FAULTY

    def tally(self, agrees: bool) -> None:
        self._strikes = min(max(self._strikes + (-1 if agrees else 1), 0), _MOST_STRIKES)

    def measure(self, i: int, point: Array, spread: float, hypothesis: Hypothesis) -> bool:
        layout, row = self.layout, hypothesis.row
        shrink = 1.0 / (1.0 + point[layout.scale])
        above = (point[2] - layout.origin[2]) * shrink
        row.clear()
        row.add(2, shrink)
        row.add(layout.scale, -above * shrink)
        row.innovation, row.noise = self.mean - layout.origin[2] - above, self.variance
        return self.variance > 0
