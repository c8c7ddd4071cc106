"""What the page shows of a localizer, as plain data. Every sentence of it is written here."""

import heapq
import math
from collections import deque
from typing import Any

from ..analysis.scoring import ELLIPSE_95
from ..offline import advice
from ..pipeline.events import SECOND, Vector
from ..pipeline.frames.geometry import NOWHERE, UNTURNED, yaw_between
from ..pipeline.localizer import Localizer
from ..pipeline.outputs import remarks
from ..pipeline.outputs.estimate import Estimate
from ..pipeline.outputs.health import OUT_OF_REACH, SUSPECT
from ..pipeline.rounds.screening import listed
from .roster import Pulse, Roster

# The trail has this many points, no nearer in time than these seconds.
_TRAIL, _TRAIL_STEP = 600, 0.09
# On a large site most anchors are out of reach, so only this many of the silent ones are shown.
_MOST_SILENT = 24
# Seconds after which an unknown id that is heard no more is taken for noise on the wire.
_FORGOTTEN = 30.0
# The radius in sigmas of the ellipse that holds 95 % in two dimensions.
_ELLIPSE = math.sqrt(ELLIPSE_95)

_LISTEN = "Check the cable, and that the tag and the anchors are on and in reach."
_TROUBLES = {"silent": "silent", "suspect": SUSPECT}
_DETAILS = {"unknown": "no place", "blocked": "reads long", "suspect": SUSPECT}


class View:
    """`now` is in seconds on a steady clock."""

    def __init__(self, localizer: Localizer) -> None:
        self._localizer = localizer
        self.roster, self.tally, self._rounds = Roster(localizer.anchors), advice.Tally(), Pulse()
        self._trail: deque[tuple[float, float] | None] = deque(maxlen=_TRAIL)
        self._trailed = 0
        self._fixed: Estimate | None = None

    def add(self, estimate: Estimate, now: float) -> None:
        self.tally.add(estimate)
        is_after_gap = self._rounds.is_silent(now) and not math.isnan(self._rounds.rate)
        self._rounds.beat(estimate.stamp, now)
        if (is_after_gap or not estimate.valid) and self._trail and self._trail[-1]:
            self._trail.append(None)
        if estimate.valid:
            self._fixed = estimate
            if abs(estimate.stamp - self._trailed) > _TRAIL_STEP * SECOND:
                x, y, _ = estimate.pose.linear.tolist()
                self._trail.append((round(x, 3), round(y, 3)))
                self._trailed = estimate.stamp

    @property
    def needs_places(self) -> bool:
        """Whether anchors are heard, and none has a place."""
        return bool(self.roster.pulses) and not any(self._places().values())

    def at(self, now: float) -> dict[str, Any]:
        is_silent, places = self._rounds.is_silent(now), self._places()
        if has_places := any(places.values()):
            pulses = self.roster.pulses
            places = {x: at for x, at in places.items() if at or now - pulses[x].last < _FORGOTTEN}
        heard = self._heard(places, now)
        anchors = heard + self._silent(places, {each["id"] for each in heard}, now)
        is_current = self._localizer.last is self._fixed and not is_silent
        level, status, remedy = self._status(now, has_places)
        return {
            "level": level,
            "status": status,
            "remedy": remedy,
            "rounds": self.tally.reasons.total(),
            "rate": None if is_silent else _number(self._rounds.rate, 1),
            "fix": self._fixed and _fix(self._fixed) | {"is_current": is_current},
            "trail": [*self._trail],
            "anchors": anchors,
            "unlisted": len(places) - len(anchors),
            "needs_places": bool(places) and not has_places,
            "warnings": self._warnings(anchors) if has_places else [],
        }

    def _status(self, now: float, has_places: bool) -> tuple[str, str, str]:
        """A level, why there is no fix, and what to try."""
        localizer, last = self._localizer, self._localizer.last
        pulses = [self._rounds, *self.roster.pulses.values()]
        silence = now - max(each.last for each in pulses)
        if silence == math.inf:
            return "waiting", "nothing heard yet", _LISTEN
        if all(each.is_silent(now) for each in pulses):
            return "error", f"nothing heard for {silence:.0f} s", _LISTEN
        if not has_places:
            return "waiting", "no fix: no anchors are configured", ""
        if last is None or self._rounds.is_silent(now):
            failed = remarks.synchronisation(localizer.inlets.synchroniser.unsynchronised())
            return "waiting", f"no fix: {''.join(failed) or 'no round is complete yet'}", ""
        if last.valid:
            return "ok", "localized", ""
        tries = advice.what_to_try(last.fix.reason, localizer, self.tally)
        if any(note.startswith("unknown anchor") for note in last.checked.notes):
            tries = advice.SAME_IDS
        return "error", f"no fix: {last.fix.reason}", f"Try {tries}."

    def _places(self) -> dict[str, Vector | None]:
        """Of every anchor that is configured or has been heard."""
        localizer = self._localizer
        places = {name: each.place for name, each in self.roster.pulses.items()}
        places |= localizer.inlets.synchroniser.places
        return places | {name: each.position for name, each in localizer.health.anchors.items()}

    def _heard(self, places: dict[str, Vector | None], now: float) -> list[dict[str, Any]]:
        health, last = self._localizer.health, self._localizer.last
        # With several tags, a path is called anchor@tag.
        paths = map(str, last.tracked.blocked if last else ())
        blocked = {path if path in places else path.rpartition("@")[0] for path in paths}
        solved, rows = _one_way_ranges(last) if last else {}, []
        for name, pulse in self.roster.pulses.items():
            if pulse.is_silent(now):
                continue
            is_off = health.may_blame and name in health.anchors and health.anchors[name].is_suspect
            state = "blocked" if name in blocked else "suspect" if is_off else "ok"
            state = state if places.get(name) else "unknown"
            row = _row(name, places.get(name), state, _DETAILS.get(state, ""))
            metres = solved.get(name, pulse.metres)
            rows.append(row | {"range": _number(metres, 2), "rate": _number(pulse.rate, 1)})
        return rows

    def _silent(
        self, places: dict[str, Vector | None], heard: set[str], now: float
    ) -> list[dict[str, Any]]:
        """Those nearest to the tag."""
        here, pulses = self._fixed.antenna if self._fixed else NOWHERE, self.roster.pulses
        away = {
            name: math.dist(place, here) if place else math.inf
            for name, place in places.items()
            if name not in heard
        }
        # In a room, an anchor may be the farthest because it is in a corner.
        is_large = sum(map(math.isfinite, away.values())) > _MOST_SILENT
        conditions, rows = self._localizer.health.conditions() if is_large else {}, []
        for name in heapq.nsmallest(_MOST_SILENT, away, key=away.__getitem__):
            since = f"for {now - pulses[name].last:.0f} s" if name in pulses else "never heard"
            is_far = conditions.get(name) == OUT_OF_REACH
            state, detail = ("far", OUT_OF_REACH) if is_far else ("silent", since)
            rows.append(_row(name, places[name], state, detail))
        return rows

    def _warnings(self, anchors: list[dict[str, Any]]) -> list[str]:
        localizer, last = self._localizer, self._localizer.last
        unknown = [each["id"] for each in anchors if each["state"] == "unknown"]
        placed = [each for each in anchors if each["place"]]
        troubles = {x["id"]: _TROUBLES[x["state"]] for x in placed if x["state"] in _TROUBLES}
        return [
            *[f"unknown anchor: {listed(unknown)}; add it to the anchor file"] * bool(unknown),
            *remarks.anchors(troubles),
            *localizer.commentary.warnings,
            *(remarks.frames(last) if last else ()),
        ]


def _row(name: str, place: Vector | None, state: str, detail: str) -> dict[str, Any]:
    rounded = place and [_number(each, 3) for each in place]
    return {"id": name, "place": rounded, "state": state, "detail": detail}


def _one_way_ranges(estimate: Estimate) -> dict[str, float]:
    """A TOA holds the clock's offset, which only a fix can take off."""
    checked = estimate.checked
    if not estimate.valid or estimate.settings.clock_model == "zero":
        return {}
    pairs = enumerate(zip(checked.ids, estimate.fix.toa_residuals.tolist(), strict=True))
    return {name: math.dist(checked.place(i), estimate.antenna) + off for i, (name, off) in pairs}


def _fix(estimate: Estimate) -> dict[str, Any]:
    (x, y, z), (qx, qy, qz, qw), covariance = estimate.pose
    xx, yy, xy = covariance[0, 0], covariance[1, 1], covariance[0, 1]
    middle, spread = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    has_height = estimate.checked.dimensions == 3
    yaw = yaw_between(UNTURNED, (qx, qy, qz, qw)) if estimate.has_heading else math.nan
    figures = {
        "x": x,
        "y": y,
        "z": z,
        "major": _ELLIPSE * math.sqrt(abs(middle + spread)),
        "minor": _ELLIPSE * math.sqrt(abs(middle - spread)),
        "tilt": math.degrees(math.atan2(2 * xy, xx - yy) / 2),
        "sigma_z": math.sqrt(abs(covariance[2, 2])) if has_height else math.nan,
        "yaw": math.degrees(yaw),
        "sigma_yaw": math.degrees(math.sqrt(abs(covariance[5, 5]))),
    }
    return {name: _number(value, 4) for name, value in figures.items()}


def _number(value: float, digits: int) -> float | None:
    """JSON has no NaN."""
    return round(float(value), digits) if math.isfinite(value) else None
