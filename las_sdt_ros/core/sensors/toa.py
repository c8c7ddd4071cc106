"""A time of arrival. With `sigma` the anchor's usual one::

toa = (1 + scale) range + b + sigma (delay + multipath)     and the excess, while blocked
"""

from ..belief.hypotheses import Hypothesis
from ..belief.labels import PATH
from ..belief.state import Layout
from ..blocks.paths import Paths
from ..linalg import Array
from ..model import Receptions
from .sensor import Radio


class Toa(Radio):
    def __init__(self, layout: Layout, receptions: Receptions, paths: Paths) -> None:
        Radio.__init__(self, layout, PATH, receptions, 0.6)
        self._paths = paths

    def measure(self, i: int, point: Array, spread: float, hypothesis: Hypothesis) -> bool:
        layout, seen, paths, row = self.layout, self.receptions, self._paths, hypothesis.row
        if not seen.weights[i]:
            return False
        swing, stated = self.look(i, point, spread), 1.0 / (seen.weights[i] * seen.weights[i])
        row.innovation = seen.values[i] - point[layout.offset]
        row.innovation -= (1.0 + point[layout.scale]) * seen.range
        by_scale = seen.range
        row.clear()
        for j in range(layout.dimensions):
            row.add(j, seen.sight[j])
            by_scale -= seen.sight[j] * (self._true[j] - layout.origin[j])
        row.add(layout.offset, 1.0)
        row.add(layout.scale, by_scale)
        # The second term is the error of the linearisation.
        row.noise = self.white.variance * stated + spread * swing / 4
        self.slot = paths.slots[i]
        if self.slot < 0:
            row.noise += (paths.delay + paths.multipath) * stated
            return True
        at, sigma = paths.index(self.slot), paths.sigmas[self.slot]
        row.add(at, sigma)
        row.add(at + 1, sigma)
        row.innovation -= paths.lasting(hypothesis, self.slot)
        return True
