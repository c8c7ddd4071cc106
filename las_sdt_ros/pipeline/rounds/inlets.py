"""The ways in. Each tag and each kind of input gathers and checks rounds of its own."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace

from ...core.table import DOPPLER_SIGMA
from ..anchors import Anchors
from ..events import (
    SECOND,
    Broadcast,
    Calibration,
    Implied,
    Packet,
    Readings,
    unless_chosen,
)
from ..frames.antennas import Antennas
from ..settings import Settings
from ..sync.synchroniser import Synchroniser
from .assembler import Assembler
from .checked import CheckedRound
from .doppler_check import DopplerCheck
from .repeats import Repeats
from .screening import Screen, listed

# Seconds for which only another kind of input must be heard, before it takes over from one that
# has given fixes.
_TAKEOVER = 3.0

UNPLACED = "tag that neither tags.<id> nor TF places"


class Inlet:
    def __init__(
        self,
        tag: int,
        implied: Implied,
        settings: Settings,
        anchors: Anchors,
        dropped: Counter[str],
    ) -> None:
        self.tag, self.implied, self.settings = tag, implied, settings
        self.assembler, self.screen = Assembler(settings, anchors), Screen(anchors, dropped)
        self.doppler, self.repeats = DopplerCheck(), Repeats()

    @property
    def uses_doppler(self) -> bool:
        return not (self.doppler.disagrees and self.settings.reject_outliers)


class Inlets:
    """What an input implies, such as two-way ranges, holds only while its rounds are in use."""

    def __init__(
        self,
        settings: Settings,
        chosen: Collection[str],
        anchors: Anchors,
        antennas: Antennas,
        dropped: Counter[str],
        calibrate: Callable[[Calibration], None],
    ) -> None:
        self._given, self._chosen, self._anchors = settings, chosen, anchors
        self._antennas, self._dropped, self._calibrate = antennas, dropped, calibrate
        self._inlets: dict[tuple[int, Implied], Inlet] = {}
        self._synchronisers = {0: Synchroniser(anchors, dropped)}
        self.current = self._inlet(0, ())  # that of the last round in use
        self.has_fix = False  # from this kind of input
        self._rival_since: int | None = None

    @property
    def synchroniser(self) -> Synchroniser:
        """The first tag's."""
        return self._synchronisers[0]

    @property
    def waiting(self) -> bool:
        gathers = any(each.assembler.waiting for each in self._inlets.values())
        return gathers or any(each.waiting for each in self._synchronisers.values())

    @property
    def timeout(self) -> float:
        """Seconds of silence after which the open rounds are overdue."""
        return max(self.current.assembler.timeout, self.synchroniser.timeout)

    def configure(self, settings: Settings) -> None:
        self._given = settings
        for inlet in self._inlets.values():
            inlet.settings = self._with(inlet.implied)
            inlet.assembler.each_alone = inlet.settings.mode == "snapshot"

    def add(self, event: Broadcast | Packet | Readings) -> list[CheckedRound]:
        """The rounds that an event completes."""
        if isinstance(event, Readings):
            self.synchroniser.announce(event.announced)
            if not event.readings:
                return []
        tag = self._antennas.tag(event.frame, event.stamp, self._given)
        if tag is None:
            self._dropped[UNPLACED] += 1
            if not isinstance(event, Broadcast):
                return []
            checked = self.current.screen(
                Broadcast(event.stamp, "", ()), self.current.settings, True
            )
            checked.notes.append(f"{UNPLACED}: {listed([event.frame[:64]])}")
            return [checked]
        if isinstance(event, Readings):
            if tag not in self._synchronisers:
                self._synchronisers[tag] = Synchroniser(self._anchors, self._dropped)
                self._synchronisers[tag].places = self.synchroniser.places
            return self._synchronised(self._synchronisers[tag].add(event, self._given))
        inlet = self._inlet(tag, event.implied)
        rounds = (
            [event] if isinstance(event, Broadcast) else inlet.assembler.add(self._placed(event))
        )
        return self._checked(inlet, rounds) if rounds else []

    def flush(self) -> list[CheckedRound]:
        """The rounds that are still waiting for packets."""
        found = []
        for synchroniser in self._synchronisers.values():
            found += self._synchronised(synchroniser.flush(self._given))
        for inlet in list(self._inlets.values()):
            found += self._checked(inlet, inlet.assembler.flush())
        return found

    def review(self, checked: CheckedRound, place: list[float]) -> bool:
        """Compare a dated round with the earlier ones. Says whether it convicts Doppler."""
        inlet = self._inlet(checked.tag, self.current.implied)
        convicted = inlet.doppler.observe(checked) and inlet.settings.reject_outliers
        if not inlet.uses_doppler:
            checked.table[:, DOPPLER_SIGMA] = 0.0
        if inlet.settings.clock_model == "zero":
            inlet.repeats.widen(checked, place)
        return convicted

    def _inlet(self, tag: int, implied: Implied) -> Inlet:
        if (tag, implied) not in self._inlets:
            settings = self._with(implied)
            self._inlets[tag, implied] = Inlet(tag, implied, settings, self._anchors, self._dropped)
        return self._inlets[tag, implied]

    def _with(self, implied: Implied) -> Settings:
        return replace(self._given, **unless_chosen(implied, self._chosen))

    def _placed(self, packet: Packet) -> Packet:
        """With the place that its anchor has announced, if it has no other."""
        reception = packet.reception
        if reception.anchor_position or self._anchors.slot(reception.anchor_id) is not None:
            return packet
        place = self.synchroniser.places.get(reception.anchor_id)
        return packet._replace(reception=reception._replace(anchor_position=place))

    def _synchronised(self, events: list[Packet | Calibration]) -> list[CheckedRound]:
        found = []
        for event in events:
            if isinstance(event, Packet):
                found += self.add(event)
            else:
                self._calibrate(event)
        return found

    def _checked(self, inlet: Inlet, rounds: list[Broadcast]) -> list[CheckedRound]:
        found, names = [], self._antennas.names
        for broadcast in rounds:
            checked = inlet.screen(broadcast, inlet.settings, inlet.uses_doppler)
            if len(names) > 1:
                checked.tag = inlet.tag
                checked.paths = [f"{anchor}@{names[inlet.tag]}" for anchor in checked.ids]
            if self._accepts(inlet, checked):
                found.append(checked)
        return found

    def _accepts(self, inlet: Inlet, checked: CheckedRound) -> bool:
        if inlet.implied != self.current.implied and inlet.settings != self.current.settings:
            if self.has_fix:
                if self._rival_since is None and checked.ids:
                    self._rival_since = checked.stamp
                waited = checked.stamp - (self._rival_since or checked.stamp)
                if not (checked.ids and abs(waited) > _TAKEOVER * SECOND):
                    self._dropped["round of another input than the one in use"] += 1
                    return False
            self.has_fix = False
        if checked.ids:
            self.current, self._rival_since = inlet, None
        return True
