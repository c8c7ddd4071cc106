"""Runs a recording through the localizer's pipeline up to the filter, and keeps its rounds."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from ...core.linalg import Array
from ...core.table import DT, PATH_COLUMNS, TOA, TOA_SIGMA, X
from ...pipeline.anchors import Anchors
from ...pipeline.events import SECOND, Broadcast, Event, Packet, Reception
from ...pipeline.localizer import Localizer
from ...pipeline.rounds.checked import CheckedRound
from ...pipeline.settings import LIGHT_SPEED, InputError, Settings
from .drive import Drive

MOST_ANCHORS = 200
FEWEST_ROUNDS = 10
# Screening drops what has no place, so an anchor that is still to be found stands here.
_UNPLACED = (1e13, 0.0, 0.0)
# The seconds that stand for a break in the radio's time.
_BREAK = 1e3


class Gatherer(Localizer):
    """Each round is assembled, screened, dated and matched with odometry as for a fix."""

    def __init__(self, settings: Settings, anchors: Anchors, chosen: Collection[str]) -> None:
        tracking = replace(settings, mode="tracking")
        super().__init__(tracking, anchors, lambda _: None, chosen={*chosen, "mode"})
        self._numbers: dict[str, int] = {}
        self._places: dict[int, Array] = {}
        self._rounds: list[tuple[float, ...]] = []
        self._receptions: list[Array] = []
        self._radio_times: dict[int, float] = {}
        self._repeats: Counter[str] = Counter()
        self.carries_places = False

    @property
    def repeated(self) -> list[str]:
        """The ids that often come twice in one round, with TOAs that differ."""
        return [name for name, count in self._repeats.items() if count > len(self._rounds) / 20]

    def feed(self, event: Event) -> None:
        if isinstance(event, Broadcast):
            toas, apart = dict[str, float](), 10 * self.settings.toa_sigma
            for name, _, toa, *_ in event.receptions:
                if abs(toas.setdefault(name, toa) - toa) > apart:
                    self._repeats[self.anchors.spelling(name)] += 1
            event = event._replace(receptions=list(map(self._placed, event.receptions)))
        elif isinstance(event, Packet):
            event = event._replace(reception=self._placed(event.reception))
        super().feed(event)

    def _placed(self, reception: Reception) -> Reception:
        name = reception.anchor_id
        self.carries_places |= reception.anchor_position is not None
        if reception.anchor_position or self.anchors.slot(name) is not None:
            return reception
        place = self.inlets.synchroniser.places.get(name, _UNPLACED)
        return reception._replace(anchor_position=place)

    def solve(self, checked: CheckedRound) -> None:
        if not checked.ids:
            return
        self.inlets.has_fix = True
        self.inlets.review(checked, [])
        waypoint = self.robot.describe(checked, 0, self.settings).waypoint
        table, reckoning = checked.table, checked.reckoning
        numbers = [self._number(name, checked, i) for i, name in enumerate(checked.ids)]
        path = reckoning.path[1:] if reckoning else np.zeros((len(table), PATH_COLUMNS))
        own = np.full(len(table), len(self._rounds)), numbers, table[:, [DT, TOA, TOA_SIGMA]], path
        self._receptions.append(np.column_stack(own))
        elapsed = checked.own_elapsed if checked.own_elapsed > 0 else _BREAK
        radio_time = self._radio_times[checked.tag] = (
            self._radio_times.get(checked.tag, 0) + elapsed
        )
        stretch, noise = 0, 0.0
        if waypoint and reckoning:
            stretch = waypoint.stretch
            noise = reckoning.covariance[:2, :2].trace() / 2 * reckoning.period
        stamp, arm = checked.stamp / SECOND, checked.lever_arm
        self._rounds.append((stamp, radio_time, checked.tag, stretch, noise, *arm))

    def _number(self, name: str, checked: CheckedRound, i: int) -> int:
        place = checked.table[i, X : X + 3] + (0, 0, checked.plane)
        number = self._numbers.setdefault(name, len(self._numbers))
        if number == MOST_ANCHORS:
            raise InputError(f"over {MOST_ANCHORS} anchors are heard; take the site in parts")
        known = self._places.setdefault(number, place)
        if math.dist(known, place) > 5 * checked.toa_sigma:
            raise InputError(
                f"these anchors move, so they cannot be surveyed or checked: {name!r} does"
            )
        return number

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            self.feed(event)
        self.flush()

    def drive(self) -> Drive:
        if len(self._rounds) < FEWEST_ROUNDS:
            why = "".join(f"; {n} dropped: {x}" for x, n in self.dropped.most_common(1))
            raise InputError(f"holds only {len(self._rounds)} rounds{why}")
        ids = [each.id for each in self.anchors if each.id in self._numbers]
        ids += sorted(self._numbers.keys() - set(ids), key=lambda name: (len(name), name))
        order = [self._numbers[name] for name in ids]
        listed = np.array([self._places[number] for number in order])
        listed[listed[:, 0] == _UNPLACED[0]] = np.nan
        rounds, heard, settings = np.array(self._rounds), np.vstack(self._receptions), self.settings
        drive = Drive(
            ids,
            listed,
            settings.dimensions,
            settings.antenna_height,
            settings.clock_model,
            settings.propagation_speed < LIGHT_SPEED / 2,
            time=rounds[:, 0],
            radio_time=rounds[:, 1],
            tag=rounds[:, 2].astype(int),
            stretch=rounds[:, 3].astype(int),
            travel_noise=rounds[:, 4],
            arm=rounds[:, 5:],
            round=heard[:, 0].astype(int),
            anchor=np.argsort(order)[heard[:, 1].astype(int)],
            dt=heard[:, 2],
            toa=heard[:, 3],
            sigma=heard[:, 4],
            odometry=heard[:, 5:] if rounds[:, 3].any() else None,
        ).only(np.isfinite(heard[:, 3]))
        if len(drive.time) < FEWEST_ROUNDS:
            raise InputError(f"only {len(drive.time)} rounds hold a TOA")
        if "clock_model" not in self.chosen and _holds_ranges(drive):
            drive = replace(drive, clock_model="zero")
        return drive


def _holds_ranges(drive: Drive) -> bool:
    """A radio's clock that runs free is kilometres off within seconds. A sound card's is not."""
    if drive.clock_model != "running" or drive.is_acoustic:
        return False
    least, most = np.quantile(drive.by_round(drive.toa), (0.01, 0.99))
    return bool(least > 0 and most < 4 * drive.extent)
