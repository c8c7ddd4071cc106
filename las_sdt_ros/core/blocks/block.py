"""What every block of states does."""

from ..belief.hypotheses import Beam, Hypothesis
from ..filter.observation import Observation


class Block:
    """It claims its states from the `Layout` when it is made. The track calls the rest in turn."""

    def take(self, observation: Observation, elapsed: float) -> None:
        """Read what it needs of the coming round. `elapsed` is 0 for a track's first."""

    def prior(self, hypothesis: Hypothesis) -> None:
        """Set its states to what is known before any round."""

    def predict(self, hypothesis: Hypothesis, elapsed: float) -> None:
        """From one round to the next, for what hardly changes within one."""

    def advance(self, hypothesis: Hypothesis, i: int, dt: float) -> None:
        """To reception `i`, which is `dt` after the one before."""

    def learn(self, beam: Beam, elapsed: float) -> None:
        """After a round, adapt its noise levels and priors."""
