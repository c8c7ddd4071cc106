"""How far a run believes what the last has left, and the initial pose."""

import math
from collections.abc import Hashable

from ..core.filter.findings import Findings
from . import seed
from .anchors import Anchors
from .events import Vector
from .memory import Memory, base_in_odom
from .outputs.estimate import Estimate
from .outputs.health import Health
from .rounds.checked import CheckedRound
from .seed import WIDE_YAW, Heading, Seed
from .settings import Settings

# Places that differ by less than this are the same, rounded differently (m).
_SAME_PLACE = 0.002


def _setup(settings: Settings) -> dict[str, float]:
    names = "dimensions", "antenna_height", "propagation_speed"
    return {name: getattr(settings, name) for name in names}


class Recall:
    """Offers the saved pose and the initial one in turn, and the delays of anchors that stayed."""

    def __init__(self, memory: Memory | None, settings: Settings, anchors: Anchors) -> None:
        self._anchors, self._setup, self._memory = anchors, _setup(settings), memory
        self._seeds: list[tuple[str, Seed]] = []  # by name, with the one in use first
        self.is_untested = True  # until a fix has agreed with that
        self.notes: list[str] = []  # on what was not believed
        self.delays: dict[Hashable, float] = {}  # for the tracker
        self._known: dict[str, float] = {}  # with what this run has learnt
        self._places: dict[str, tuple[float, ...]] = {}
        self._unheard: set[str] = set()
        if settings.set_initial_pose:
            self._seeds = [("initial", given := seed.of_parameters(settings))]
            if memory is None and given.heading:
                # Even if the place is wrong, the user's word is all that there is.
                self._seeds.append(("", Seed(heading=given.heading._replace(variance=WIDE_YAW))))
        if memory is not None:
            place = 0 if memory.orientation else len(self._seeds)
            self._seeds.insert(place, ("saved", memory.seed()))
            self._recall_delays(memory)

    def _recall_delays(self, memory: Memory) -> None:
        self._known, self._places = dict(memory.delays), dict(memory.anchors)
        self.delays.update(self._known)
        self._unheard = set(self._places)
        listed = all(self._has_stayed(each.id, each.position) for each in self._anchors)
        if memory.delays and not (listed and memory.setup == self._setup):
            self._doubt_delays()

    def _row(self, name: str, place: Vector) -> tuple[float, ...]:
        slot = self._anchors.slot(name)
        return *map(float, place), 0.0 if slot is None else self._anchors[slot].toa_bias

    def _has_stayed(self, name: str, place: Vector) -> bool:
        then = self._places.get(name)
        return then is None or math.dist(then, self._row(name, place)) < _SAME_PLACE

    def _doubt_delays(self) -> None:
        """All of them, since each has taken up a share of any other anchor's error."""
        self.notes.append("the saved delays are dropped: the anchors or the set-up have changed")
        self._forget_delays()

    def _forget_delays(self) -> None:
        self.delays.clear()
        self._known, self._places, self._unheard = {}, {}, set()

    def lend_delays(self, checked: CheckedRound) -> bool:
        """False if this round shows that they were learnt with other places."""
        checked.delays = self.delays or None
        if not self._unheard or self._unheard.isdisjoint(checked.ids):
            return True
        self._unheard.difference_update(checked.ids)
        if all(self._has_stayed(name, checked.place(i)) for i, name in enumerate(checked.ids)):
            return True
        self._doubt_delays()
        return False

    @property
    def seed(self) -> Seed:
        return self._seeds[0][1] if self._seeds else Seed()

    def test(self, estimate: Estimate) -> bool:
        """Whether a first fix agrees with the seed in use. If not, the next is in use."""
        fix = estimate.tracked.fix
        if self.seed.agrees_with(fix):
            self.overrule()
            return True
        name, wrong = self._seeds.pop(0)
        moved = self._memory.driven_on(estimate) if self._memory and name == "saved" else None
        if moved is not None and moved.seed().agrees_with(fix):
            self._seeds.insert(0, ("reckoned", moved.seed()))
            return False
        away = math.dist(wrong.place[:2], fix.state[:2])
        self.notes.append(f"the robot is {away:.1f} m from its {name} pose")
        return False

    def overrule(self) -> None:
        """There is a better pose now."""
        self._seeds, self.is_untested = [], False

    def forget(self) -> None:
        """Unless no fix has used it yet."""
        if not self.is_untested:
            self._forget_delays()

    def remember(
        self, estimate: Estimate, waiting: Heading | None, findings: Findings, health: Health
    ) -> Memory:
        """A heading that is `waiting` for odometry is kept as it is."""
        if findings.is_checked:
            self._known |= {str(name): each.mean for name, each in findings.delays.items()}
            heard = {name: each.position for name, each in health.anchors.items() if each.heard}
            self._places |= {name: self._row(name, place) for name, place in heard.items()}
        fix, sides = estimate.fix, estimate.tracked.sides
        sigma = math.sqrt(fix.covariance[:2, :2].trace() / 2)
        knows_side = not (sides and sides.doubt)
        i, j, k, w = map(float, estimate.pose.angular)
        orientation = (i, j, k, w) if estimate.has_heading else waiting and waiting.orientation
        learnt = dict(self._known), dict(self._places), self._setup
        return Memory(
            estimate.antenna, sigma, knows_side, orientation, *learnt, base_in_odom(estimate)
        )
