"""The loop: each speaker in turn plays its own burst of noise, which fills one slot.

Noise, unlike a chirp, does not confuse a delay with a Doppler shift. Users keep the files and their
recordings, so the codes must never change.
"""

import hashlib
from dataclasses import dataclass

import numpy as np

from ..core.linalg import Array
from ..pipeline.settings import InputError, Settings

RATE = 48_000
SPEED = 343.0  # of sound in air at 20 degrees Celsius (m/s)
FEWEST, MOST = 3, 16
# The share of a slot over which a code fades in, and out again, so that it does not click.
_FADE = 0.05
# A code is worked out at this many times the rate, between which it is nearly straight.
_FINE = 16


@dataclass(frozen=True)
class Loop:
    speakers: int
    low: float  # Hz
    high: float
    slot: float  # seconds; a whole number of samples

    @classmethod
    def of(cls, settings: Settings, speakers: int) -> "Loop":
        if not FEWEST <= speakers <= MOST:
            raise InputError(
                f"sound beacons need {FEWEST} to {MOST} speakers, and {speakers} are listed; "
                "set anchors_file, with a row for each channel"
            )
        low, high = settings.sound__low_frequency, settings.sound__high_frequency
        slot = round(settings.sound__slot * RATE) / RATE
        if (high - low) * slot < 50:
            raise InputError(
                "the band from sound.low_frequency to sound.high_frequency is too narrow"
            )
        return cls(speakers, low, high, slot)

    @property
    def period(self) -> float:
        return self.speakers * self.slot

    def code(self, speaker: int, times: Array) -> Array:
        """Its signal at some seconds from the middle of its slot. Its peak is 1."""
        count = round(self.slot * RATE) * _FINE
        tones = np.arange(np.ceil(self.low * self.slot), self.high * self.slot).astype(int)
        digest = hashlib.shake_128(b"las-sdt %d" % speaker).digest(2 * len(tones))
        spectrum = np.zeros(count // 2 + 1, complex)
        spectrum[tones] = np.exp(2j * np.pi * np.frombuffer(digest, "<u2") / 2**16)
        share = np.arange(count) / count
        fade = np.sin(np.pi / 2 * np.minimum(np.minimum(share, 1 - share) / _FADE, 1.0)) ** 2
        signal = np.fft.irfft(spectrum, count) * fade
        return np.interp(times / self.slot + 0.5, share, signal / abs(signal).max(), 0.0, 0.0)

    def samples(self) -> Array:
        """One period at `RATE`, with a column for each speaker."""
        times = np.arange(round(self.period * RATE)) / RATE
        columns = [self.code(i, times - (i + 0.5) * self.slot) for i in range(self.speakers)]
        return np.column_stack(columns)

    def one_by_one(self) -> Array:
        """The first speaker sounds once, the second twice, and so on, with a second between."""
        burst, parts = self.samples(), []
        for i in range(self.speakers):
            own = np.roll(
                burst * (np.arange(self.speakers) == i), -i * len(burst) // self.speakers, 0
            )
            own = own[: len(burst) // self.speakers]
            parts += [own, np.zeros((RATE // 4, self.speakers))] * (i + 1)
            parts.append(np.zeros((RATE, self.speakers)))
        return np.vstack(parts)
