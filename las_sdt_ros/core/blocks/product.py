"""A pair of states for the product of the heading `h` and another unknown, until `h` is found.

Both factors begin about zero, where their product has no Jacobian, but the product itself is
linear. So the first start from rest shows a lag, and the first turn a lever arm.
"""

from ..belief.hypotheses import Hypothesis
from ..belief.pair import Pair, pair_at
from ..belief.state import Layout


class Product:
    def __init__(self, layout: Layout) -> None:
        self.index, self._pair = layout.claim(2), Pair()

    def begin(self, hypothesis: Hypothesis, variance: float) -> None:
        hypothesis.reset(self.index, 0.0, variance)
        hypothesis.reset(self.index + 1, 0.0, variance)

    def divide(self, hypothesis: Hypothesis, heading: int, into: int, is_pair: bool) -> None:
        """Add the other factor to the mean of one state or two, and give them its covariance."""
        pair, back = self._pair, 1 / (pair_at(hypothesis, heading) + 1e-9)
        factor = pair_at(hypothesis, self.index) * back
        pair.clear()
        pair.add_product(self.index, back)
        pair.add_product(heading, -factor * back)
        hypothesis.assign(into, pair.x, hypothesis.mean[into] + factor.real, 0.0)
        if is_pair:
            hypothesis.assign(into + 1, pair.y, hypothesis.mean[into + 1] + factor.imag, 0.0)
        else:
            pair.y.innovation, pair.y.noise = -factor.imag, 1e-3
            hypothesis.update(pair.y)
        self.begin(hypothesis, 0.0)
