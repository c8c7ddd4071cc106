"""Compares Doppler with the change in TOA, which it must equal. This needs no model of the site."""

import math
from math import nan

from ...core.table import DOPPLER, DOPPLER_SIGMA, DT, TOA, TOA_SIGMA
from ..anchors import MAX_ANCHORS
from .checked import CheckedRound

# Seconds between the rounds compared: enough to measure a rate, and not so many that it changes.
_SHORTEST, _LONGEST = 0.045, 5.0
# A misfit may be this many sigmas, beside what this acceleration explains (m/s^2).
_SIGMAS, _ACCELERATION = 3.0, 1.0
# Misfits that convict Doppler, and the most that count for or against it.
_CONVINCED, _LONGEST_MEMORY = 4, 10
_UNHEARD = (nan,) * 4

WARNING = "Doppler disagrees with the change in TOA: check its sign, and that it is in m/s"


class DopplerCheck:
    def __init__(self) -> None:
        self.disagrees = False
        self._time, self._judged, self._score = 0.0, 0.0, 0
        self._last: dict[str, tuple[float, ...]] = {}  # time, TOA, Doppler and misfit

    def observe(self, checked: CheckedRound) -> bool:
        """Whether this round is the one that convicts Doppler."""
        elapsed, table = checked.own_elapsed, checked.table
        self._time += elapsed if 0 < elapsed < _LONGEST else _LONGEST
        if self._time - self._judged < _SHORTEST:
            return False
        self._judged = self._time
        if len(self._last) > MAX_ANCHORS:
            self._last.clear()
        compared = wrong = right = telling = 0
        for i, name in enumerate(checked.ids):
            time, toa, doppler = self._time + table[i, DT], table[i, TOA], table[i, DOPPLER]
            if toa != toa or doppler != doppler:
                continue
            then, last_toa, last_doppler, last_misfit = self._last.get(name, _UNHEARD)
            interval, misfit = time - then, nan
            if _SHORTEST / 2 < interval < _LONGEST:
                noise = math.hypot(
                    math.sqrt(2) * table[i, TOA_SIGMA] / interval, table[i, DOPPLER_SIGMA]
                )
                allowed = _SIGMAS * noise + _ACCELERATION * interval / 4
                misfit = (toa - last_toa) / interval - (doppler + last_doppler) / 2
                compared += 1
                # A reflection, a clock step or a carry misfits too, but not twice in the same way.
                # A path that grows longer does, but not by as much as the Doppler itself.
                recurs = abs(misfit - last_misfit) < 0.3 * abs(misfit) + noise
                wrong += abs(misfit) > max(allowed, abs(doppler) / 2) and recurs
                right += abs(misfit) < allowed
                # A Doppler near zero would agree with the wrong sign or unit as well.
                telling += abs(misfit) < allowed < abs(doppler)
            self._last[name] = time, toa, doppler, misfit
        before = self.disagrees
        if 2 * wrong >= compared > 0:
            self._score = min(self._score + min(wrong, _CONVINCED), _LONGEST_MEMORY)
        elif 4 * right > 3 * compared and (
            2 * telling >= compared or self._score * (not before) > 0
        ):
            self._score = max(self._score - 1, -_LONGEST_MEMORY)
        self.disagrees = bool(self._score >= (1 if before else _CONVINCED))
        return self.disagrees and not before
