"""An IMU, with the errors of a cheap MEMS one.

It differentiates the true motion, where a filter integrates, and so shares no model with one.
Its six channels are the specific force (m/s^2) and then the rate (rad/s).
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.linalg import Array
from .flight import GRAVITY, Flying
from .path import Moving
from .scenario import Scenario

# The sigma of the bias at switch-on.
_BIAS = np.repeat([0.1, 0.01], 3)
# The walk of the bias, per root second.
_WALK = np.repeat([1e-3, 5e-5], 3)
# The density of the white noise, per root hertz.
_NOISE = np.repeat([2e-3, 2e-4], 3)
# The sigma of each channel's scale error.
_SCALE = 0.01
# The amplitude of the vibration from each rotor.
_VIBRATION = np.repeat([0.4, 0.02], 3)
# Each turns at a frequency of its own.
_ROTORS = 4
# The band of those frequencies (Hz).
_ROTOR_BAND = 60.0, 90.0
# Seconds in which the rotors come up to speed.
_SPIN_UP = 0.3
# Seconds to either side, over which the velocity is differentiated.
_STEP = 1e-3
# Samples that are made at once: few enough not to stall the node.
_CHUNK = 500
# What a driver's fault multiplies the channels by.
_FAULTS = {
    "g": np.repeat([1 / GRAVITY[2], 1.0], 3),
    "degrees": np.repeat([1.0, math.degrees(1)], 3),
    "mirrored": np.tile([1.0, -1.0, 1.0], 2),
}


class Sensor:
    def __init__(self, scenario: Scenario, base_at: Callable[[Array], Moving | Flying]) -> None:
        self._scenario, self._base_at = scenario, base_at
        self.mounting = Rotation.from_euler("xyz", scenario.imu_rpy)

    def exact(self, times: Array) -> Array:
        """What it would read with no errors, a row for each time."""
        # The velocity of its own place brings the centripetal and tangential terms with it.
        before, after = (
            self._base_at(times + shift).point(self._scenario.imu_offset)[1]
            for shift in (-_STEP, _STEP)
        )
        force = (after - before) / (2 * _STEP)
        if self._scenario.imu_fault != "no_gravity":
            force += GRAVITY
        base, axes = self._base_at(times), self.mounting.as_matrix()
        return np.hstack((np.einsum("ni,nij->nj", force, base.attitude) @ axes, base.rate @ axes))

    def samples(
        self, ticks: Iterator[float], rate: float, has_rotors: bool, rng: np.random.Generator
    ) -> Iterator[tuple[float, list[float]]]:
        """Each of `ticks`, which come at `rate`, with what the driver reports then."""
        bias, scale = rng.normal(0, _BIAS), rng.normal(1, _SCALE, 6)
        tones = rng.uniform(*_ROTOR_BAND, (_ROTORS, 1))
        phases = rng.uniform(0, math.tau, (_ROTORS, 6))
        # The sensor averages over a sample's period, so that no tone aliases into a bias.
        amplitudes = has_rotors * _VIBRATION * np.sinc(tones / rate)
        fault = _FAULTS.get(self._scenario.imu_fault, 1.0)
        while chunk := list(islice(ticks, _CHUNK)):
            times = np.array(chunk)
            steps, white = rng.normal(size=(len(times), 2, 6)).swapaxes(0, 1)
            biases = bias + _WALK / math.sqrt(rate) * steps.cumsum(axis=0)
            shaking = (amplitudes * np.sin(math.tau * tones * times[:, None, None] + phases)).sum(1)
            shaking *= np.clip((times[:, None] - self._scenario.still_time) / _SPIN_UP, 0.0, 1.0)
            read = scale * (self.exact(times) + shaking) + biases + _NOISE * math.sqrt(rate) * white
            yield from zip(chunk, (fault * read).tolist(), strict=True)
            bias = biases[-1]
