"""Compares Doppler with the change in TOA, which it must equal."""

import math
from statistics import median

from .screening import Heard

# Seconds between the rounds compared: enough to measure a rate, and not so many that it changes.
_SHORTEST, _LONGEST = 0.095, 5.0
_SIGMAS = 5.0
_ACCELERATION = 1.0
_CONVINCED = 3

WARNING = "Doppler disagrees with the change in TOA: check its sign, and that it is in m/s"


class DopplerCheck:
    def __init__(self) -> None:
        self.disagrees = False
        self.rough_drift: tuple[float, float] | None = None  # the TOAs' rate, and its variance
        self._since = math.inf
        self._last: dict[str, tuple[float, float, float]] = {}
        self._score = 0

    def observe(self, heard: Heard, elapsed: float) -> None:
        self._since += elapsed if elapsed > 0 else math.inf
        if self._since < _SHORTEST:
            return
        start = heard.rows[0].time
        rates, noises, misfits = [], [], []
        for time, name, toa, toa_sigma, doppler, doppler_sigma, *_ in heard.rows:
            last_dt, last_toa, last_doppler = self._last.get(name, (math.nan,) * 3)
            interval = self._since + time - start - last_dt
            if _SHORTEST / 2 < interval < _LONGEST and not math.isnan(toa - last_toa):
                rates.append((toa - last_toa) / interval)
                noises.append(math.sqrt(2) * toa_sigma / interval)
                allowed = (
                    _SIGMAS * math.hypot(noises[-1], doppler_sigma) + _ACCELERATION * interval / 4
                )
                misfits.append(abs(rates[-1] - (doppler + last_doppler) / 2) / allowed)
        if rates:
            self._judge(rates, median(noises), [each for each in misfits if not math.isnan(each)])
        self._last = {row.id: (row.time - start, row.toa, row.doppler) for row in heard.rows}
        self._since = 0.0

    def _judge(self, rates: list[float], noise: float, misfits: list[float]) -> None:
        rate, previous = median(rates), self.rough_drift
        variance = (3 * median(abs(each - rate) for each in rates)) ** 2 + noise**2
        self.rough_drift = rate, variance
        # Across a clock step the rate is wrong, not the Doppler.
        steady = previous is not None and abs(rate - previous[0]) < (
            _SIGMAS * math.sqrt(2) * noise + 10 * _ACCELERATION * self._since
        )
        if misfits and median(misfits) < 1:
            self._score = max(self._score - 1, 0)
        elif misfits and steady:
            self._score = min(self._score + 1, 3 * _CONVINCED)
        self.disagrees = self._score >= (1 if self.disagrees else _CONVINCED)
