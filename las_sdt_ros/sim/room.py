"""Speakers in a room, and a microphone that moves. It knows nothing of what they play.

The direct path and the first reflections are mirror images of each speaker, whose delays change as
the microphone moves; Doppler is no more than that. Later reverberation is decaying noise.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..core.linalg import Array
from ..pipeline.settings import parameter
from .path import Moving, follow
from .scenario import Scenario
from .scenes import ROOM

SIZE = np.array([8.0, 6.0, 2.8])
# Numbered round the room, as people wire them.
SPEAKERS = np.array(
    [
        (0.3, 0.3, 2.4),
        (4.0, 0.3, 1.9),
        (7.7, 0.3, 0.5),
        (7.7, 3.0, 2.0),
        (7.7, 5.7, 2.4),
        (4.0, 5.7, 1.0),
        (0.3, 5.7, 0.5),
        (0.3, 3.0, 1.5),
    ]
)
HEIGHT = 1.2
# Reflections up to this order are traced, on a grid of these seconds and this much finer samples.
_ORDER, _GRID, _FINE = 2, 0.002, 8


@dataclass(frozen=True)
class Room:
    seed: int = parameter(0, "Of the noise and the reverberation.", 0, 2**31)
    duration: float = parameter(30.0, "Of the recording (s).", 0.01, 600.0)
    speed: float = parameter(1.0, "Of the microphone (m/s).", 0.0, 5.0)
    reverberation: float = parameter(0.5, "Time in which sound decays by 60 dB (s).", 0.15, 3.0)
    snr: float = parameter(20.0, "Of the speakers' sound over the noise (dB).", -40.0, 100.0)
    sound_speed: float = parameter(343.0, "In the room's air (m/s).", 300.0, 400.0)
    clock_error: float = parameter(
        50.0, "By which the microphone's clock is fast (ppm).", -1e3, 1e3
    )
    sample_rate: int = parameter(48_000, "Of the microphone (Hz).", 8000, 192_000)
    survey_sigma: float = parameter(0.0, "Of each speaker's place, on each axis (m).", 0.0, 0.1)
    blocked: int = parameter(0, "Speakers with no direct path in the run's middle third.", 0, 8)
    drop_time: float = parameter(
        0.0, "At which 1024 samples are lost (s); 0 for never.", 0.0, 600.0
    )

    def microphone(self, times: Array) -> Moving:
        scene = replace(ROOM, centre=(4.0, 3.0, HEIGHT), reach=(2.6, 1.5), speed=self.speed)
        return follow(scene, Scenario(), times)

    def record(self, played: Array, rate: int) -> Array:
        """What the microphone gives while a column of `played` repeats on each speaker."""
        from scipy.signal import fftconvolve, resample

        rng, own_rate = (
            np.random.default_rng(self.seed),
            self.sample_rate * (1 + 1e-6 * self.clock_error),
        )
        times = np.arange(round(self.duration * self.sample_rate)) / own_rate
        grid, sound = np.arange(0.0, times[-1] + 2 * _GRID, _GRID), np.zeros(len(times))
        places, cell = self.microphone(grid).position, (times / _GRID).astype(int)
        # Sabine's absorption, and the energy of all reflections over the direct path's at 1 m.
        area = 2 * SIZE.dot(np.roll(SIZE, 1))
        absorbed = -math.expm1(-0.161 * SIZE.prod() / (area * self.reverberation))
        diffuse = 16 * math.pi * (1 - absorbed) ** (_ORDER + 1) / (area * absorbed)
        lead = rng.uniform(0, len(played) / rate)
        speakers = np.random.default_rng((self.seed, 1)).normal(SPEAKERS, self.survey_sigma)
        for i, (speaker, signal) in enumerate(zip(speakers, played.T, strict=True)):
            fine = resample(signal, _FINE * len(signal))
            sounding = np.convolve(signal != 0, np.ones(round(4 * _GRID * rate)), "same") > 0

            def at(when: Array, fine: Array = fine) -> Array:
                index = (when + lead) * rate * _FINE % len(fine)
                whole = index.astype(int)
                return fine[whole] + (index - whole) * (fine[(whole + 1) % len(fine)] - fine[whole])

            for image, order in _images(speaker):
                distances = np.linalg.norm(places - image, axis=1)
                sent, gains = (
                    grid - distances / self.sound_speed,
                    (1 - absorbed) ** (order / 2) / distances,
                )
                if i < self.blocked and not order:
                    gains[len(grid) // 3 : 2 * len(grid) // 3] = 0.0
                live = np.flatnonzero(
                    sounding[((sent + lead) * rate).astype(int) % len(signal)][cell]
                )
                sound[live] += gains[cell[live]] * at(np.interp(times[live], grid, sent))
            late = np.arange(round(self.reverberation * own_rate)) / own_rate
            tail = rng.normal(size=len(late)) * 10 ** (-3 * late / self.reverberation)
            tail *= math.sqrt(diffuse / tail.dot(tail))
            delay = np.linalg.norm(SIZE) / self.sound_speed
            sound += fftconvolve(at(times - delay), tail)[: len(sound)]
        sound += rng.normal(0, sound.std() * 10 ** (-self.snr / 20), len(sound))
        lost = round(self.drop_time * self.sample_rate)
        sound = np.concatenate((sound[:lost], sound[lost + 1024 * bool(lost) :]))
        return 0.5 * sound / max(abs(sound).max(), 1e-9)


def _images(speaker: Array) -> list[tuple[Array, int]]:
    """Each with its number of reflections."""
    counts = (np.array(each) for each in product(range(-_ORDER, _ORDER + 1), repeat=3))
    return [
        (each * SIZE + np.where(each % 2, SIZE - speaker, speaker), abs(each).sum())
        for each in counts
        if abs(each).sum() <= _ORDER
    ]
