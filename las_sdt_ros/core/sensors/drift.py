"""A calibration of the clock's drift. It enters a track only once."""

from ..belief.hypotheses import Hypothesis
from ..belief.labels import AID
from ..belief.state import Layout
from ..filter.observation import Observation
from ..linalg import Array
from .sensor import Sensor


class Drift(Sensor):
    def __init__(self, layout: Layout) -> None:
        Sensor.__init__(self, layout, AID)
        self._mean, self._variance, self._is_new = 0.0, 0.0, False
        self._stamp: int | None = None

    def take(self, observation: Observation) -> None:
        self._mean, self._variance = observation.drift or (0.0, 0.0)
        self._is_new = observation.drift_stamp is None or observation.drift_stamp != self._stamp
        self._stamp = observation.drift_stamp

    def measure(self, i: int, point: Array, spread: float, hypothesis: Hypothesis) -> bool:
        row = hypothesis.row
        row.clear()
        row.add(self.layout.drift, 1.0)
        row.innovation, row.noise = self._mean - point[self.layout.drift], self._variance
        return self._is_new and self._variance > 0

    def stands(self, drift: float, variance: float) -> bool:
        """Whether one that was absorbed earlier still agrees with an estimate."""
        agrees = (drift - self._mean) ** 2 < 16 * (self._variance + variance)
        return agrees and self._variance > 0 and not self._is_new
