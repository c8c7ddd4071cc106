"""The one record of a round, from screening to the outputs."""

import math
from dataclasses import dataclass, field

from ...core.filter.observation import Observation
from ...core.table import X
from ..events import SECOND, Vector
from ..timeline.clocks import Moment


@dataclass(eq=False, slots=True)
class CheckedRound(Observation):
    """Screening makes it, the timeline dates it, and the robot adds what it knows."""

    stamp: int = 0
    radio_time: float = math.nan
    frame: str = ""
    ids: list[str] = field(default_factory=list)  # of the table's rows
    ignored_ids: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_oversized: bool = False
    is_held: bool = False  # while its burst may go on
    begins_loop: bool = False  # of a bag
    plane: float = 0.0  # from which the table's heights count
    lever_arm: Vector = (0.0, 0.0, 0.0)
    tag_spread: float = 0.0  # the sum of several tags' squared distances from their middle
    is_frame_missing: bool = False  # from TF

    @property
    def moment(self) -> Moment:
        return Moment(self.stamp, self.radio_time)

    @property
    def end(self) -> int:
        """The stamp of its last reception."""
        return self.stamp + round(self.span * SECOND)

    def place(self, i: int) -> Vector:
        """Of an anchor."""
        x, y, z = self.table[i, X : X + 3].tolist()
        return x, y, round(z + self.plane, 9)
