"""Standing still, which measures the gyro's bias.

With no speed the robot rests or turns on the spot, and a turn is far from any bias.
"""

from ..belief.hypotheses import Beam, Hypothesis
from ..belief.labels import AID
from ..belief.noise import Level
from ..belief.state import Layout
from ..blocks.heading import Heading
from ..filter.observation import Observation
from ..linalg import Array
from ..table import MOVING, YAW
from ..verdict import SURE
from .sensor import Sensor

# The first sigma of the bias of a gyro that shows one (rad/s), and its walk per root second.
_BIAS, _WALK = 0.015, 5e-4


class Rest(Sensor):
    def __init__(self, layout: Layout, heading: Heading) -> None:
        Sensor.__init__(self, layout, AID)
        self._heading, self._noise = heading, Level((_BIAS / 3) ** 2, 0.2, 10.0)
        self._unseen = _BIAS * _BIAS  # the variance of the bias that the state lacks so far
        self._rate = self._seconds = 0.0

    def take(self, observation: Observation) -> None:
        reckoning, self._seconds = observation.reckoning, 0.0
        if reckoning is not None and reckoning.is_halted and self._heading.is_learnt:
            path = reckoning.path
            last = path.shape[0] - 1
            self._seconds = path[last, MOVING] - path[0, MOVING]
            self._rate = (path[last, YAW] - path[0, YAW]) / (self._seconds or 1.0)
            # No gyro reads exactly zero: this yaw is the wheels', and has no such bias.
            self._unseen *= self._seconds > 0

    def measure(self, i: int, point: Array, spread: float, hypothesis: Hypothesis) -> bool:
        row, at = hypothesis.row, self._heading.rate
        row.clear()
        row.add(at, 1.0)
        row.innovation, row.noise = -self._rate - hypothesis.mean[at], self._noise.variance
        return self._seconds > 0

    def holds(self, hypothesis: Hypothesis) -> bool:
        """Whether odometry has turned, but the robot has not."""
        row = hypothesis.row
        if not self.measure(0, hypothesis.evidence, 0.0, hypothesis):
            return False
        variance = hypothesis.variance_of(row) + row.noise + self._unseen
        return row.innovation * row.innovation < SURE * SURE * variance

    def absorb(self, beam: Beam) -> bool:
        """Before a round. Says whether it `holds`."""
        self._unseen = min(self._unseen + _WALK * _WALK * abs(self._seconds), _BIAS * _BIAS)
        if not self.holds(beam.at(0)):
            return False
        for k in range(beam.count):
            each = beam.at(k)
            self.measure(0, each.evidence, 0.0, each)
            each.disturb(each.row, self._unseen)
            variance = each.variance_of(each.row) + each.row.noise
            each.update(each.row)
            if not k:
                surprise = each.row.innovation * each.row.innovation / variance
                self._noise.move(0.05 * each.row.noise / variance * (surprise - 1))
        self._unseen = 0.0
        return True

    def forget(self) -> None:
        self._unseen = _BIAS * _BIAS
