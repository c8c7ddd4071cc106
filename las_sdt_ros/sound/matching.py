"""A bank of matched filters, one for each speed, and the earliest arrival that it shows."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ..core.linalg import Array
from .waveform import Loop

# Noise passes the threshold somewhere among the delays and speeds that are searched this often.
_FALSE_ALARMS = 0.004
# The power of a peak's sidelobes is under this share of its own, within so many resolution cells.
_SIDELOBES, _CELLS = 0.1, 8
# Seconds over which the sound's level is evened out, so that a near speaker drowns no far one.
_LEVELLING = 0.008


class Arrival(NamedTuple):
    time: float  # of the code's middle, in seconds from the start of the samples
    doppler: float  # m/s
    strength: float  # its power over the noise's


class Gate(NamedTuple):
    """Where an arrival is expected. Fewer cells let less noise through, so a fainter one counts."""

    time: float
    doppler: float
    time_margin: float
    doppler_margin: float


class Bank:
    def __init__(
        self, loop: Loop, rate: float, window: float, speed: float, fastest: float
    ) -> None:
        """It seeks a code's middle in `window` seconds, for speeds up to `fastest`."""
        self._loop, self._speed, self._window = loop, speed, window
        self.length = fft.next_fast_len(math.ceil((window + loop.slot) * rate), real=True)
        duration = self.length / rate
        self._band = slice(math.ceil(loop.low * duration), math.floor(loop.high * duration))
        bins = self._band.stop - self._band.start
        # The band is shifted down to zero, and sampled at twice its width.
        self._size = fft.next_fast_len(2 * bins)
        self._step = duration / self._size
        self._delays = int(window / self._step)
        # Between two filters the highest tone slips by half a cycle over a slot.
        self._spacing = speed / (2 * loop.high * loop.slot)
        count = math.ceil(fastest / self._spacing)
        self._dopplers = self._spacing * np.arange(-count, count + 1)
        times = (np.arange(self.length) / rate - loop.slot / 2) * (
            1 - self._dopplers[:, None] / speed
        )
        self._filters = [
            fft.rfft(loop.code(i, times))[:, self._band].conj().astype(np.complex64)
            for i in range(loop.speakers)
        ]

    def prepare(self, samples: Array) -> Array:
        """The spectrum of `length` samples, as `arrival` takes it."""
        signal = fft.ifft(fft.rfft(samples, self.length)[self._band], self._size)
        power = uniform_filter1d(abs(signal) ** 2, round(_LEVELLING / self._step))
        signal /= np.sqrt(np.maximum(power, 0.0) + 0.01 * power.mean() + 1e-30)
        return fft.fft(signal)[: self._band.stop - self._band.start].astype(np.complex64)

    def arrival(self, speaker: int, spectrum: Array, gate: Gate | None = None) -> Arrival | None:
        """The earliest, since an echo may be stronger than the direct path but is never sooner."""
        matched = fft.ifft(self._filters[speaker] * spectrum, self._size)[:, : self._delays]
        power = matched.real**2 + matched.imag**2
        noise = float(np.median(power[::4, ::2])) / math.log(2)
        if not noise > 0:
            return None
        times = self._loop.slot / 2 + self._step * np.arange(self._delays)
        limits = np.full(power.shape, _threshold(power.size), np.float32)
        if gate is not None:
            rows = abs(self._dopplers - gate.doppler) < gate.doppler_margin
            columns = abs(times - gate.time) < gate.time_margin
            limits[np.ix_(rows, columns)] = _threshold(max(rows.sum() * columns.sum(), 1))
        profile = np.where(power > limits * noise, power, 0.0).max(axis=0)
        peaks = (profile > 0) & (profile == maximum_filter1d(profile, 3))
        peaks &= profile > _SIDELOBES * maximum_filter1d(profile, 4 * _CELLS + 1)
        peaks[[0, -1]] = False
        if not peaks.any():
            return None
        at = int(peaks.argmax())
        row = int(np.clip((power[:, at] == profile[at]).argmax(), 1, len(power) - 2))
        time = times[at] + self._step * _vertex(power[row, at - 1 : at + 2])
        doppler = self._dopplers[row] + self._spacing * _vertex(power[row - 1 : row + 2, at])
        return Arrival(float(time), float(doppler), float(profile[at]) / noise)

    def sigmas(self, strength: float) -> tuple[float, float]:
        """The Cramér-Rao bounds of an arrival's TOA and Doppler, in m and m/s."""
        low, high, slot = self._loop.low, self._loop.high, self._loop.slot
        spread = self._speed * math.sqrt(12 / (2 * strength)) / (2 * math.pi)
        return spread / (high - low), spread / (
            slot * math.sqrt((low * low + low * high + high * high) / 3)
        )


def _threshold(cells: int) -> float:
    """The power of noise is exponential. Neighbouring cells are alike, which halves their count."""
    return math.log(max(cells / 2, 1) / _FALSE_ALARMS)


def _vertex(powers: Array) -> float:
    """Where between three samples a peak is, if it is shaped like a bell."""
    before, at, after = np.log(np.maximum(powers, 1e-30)).tolist()
    bend = 2 * at - before - after
    return min(max((after - before) / (2 * bend), -1.0), 1.0) if bend > 0 else 0.0
