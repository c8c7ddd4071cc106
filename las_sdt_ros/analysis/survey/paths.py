"""Where the antenna was: on a given track, carried by odometry, or moving freely.

A path has some states for each round. `at` is the index of each round's first one among the
unknowns, and what lies in the plane is a complex number.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.ndimage import median_filter

from ...core.linalg import Array
from ...core.table import MOVING, VX, WANDER, YAW, X
from .drive import Drive
from .losses import cauchy, gaussian
from .normal import Rows, terms
from .site import ANY_SCALE, ARM_X, ARM_Y, GYRO, LAG, SCALE, TURNS, WHEELS

# A free tag's velocity walks by this much (m/s per root second).
_AGILITY = 1.0
# Wheels slip, and floors rise, by this many metres per root metre driven.
_SLIP = 0.01
# Odometry is compared with fixes over this many TOA sigmas of driving, to either side.
_COMPARED = 30.0

# An unknown's index for each reception, and the antenna's slope by it: level, and upwards.
Slope = tuple[Array | int, Array | complex, Array | float]


class Antennas(NamedTuple):
    places: Array  # (N, 3)
    slopes: list[Slope]


class Link(NamedTuple):
    """Rows that join each round to the next."""

    rows: Rows
    # If they only say that the course is smooth: which of the factors that are learnt they take.
    noise: int | None = None


class Path(Protocol):
    size: int  # states for each round
    noises: int  # that its links have

    def begin(self, rounds: Array, fixes: Array) -> Array:
        """States ``(R, size)`` from the antenna's places in some of the rounds."""

    def antennas(self, values: Array, at: Array) -> Antennas: ...

    def links(self, values: Array, at: Array) -> list[Link]: ...


def path_of(drive: Drive) -> Path:
    if drive.track is not None:
        return Known(drive.track)
    return Free(drive) if drive.odometry is None else Wheeled(drive)


def level(table: Array, column: int = X) -> Array:
    return table[..., column] + 1j * table[..., column + 1]


def steady(
    values: Array, at: Array, times: Array, walk: float, least: float, is_length: bool
) -> list[Rows]:
    """Rows that are zero where a value at `at`, whose rate is next to it, changes steadily.

    They are in the ranges' metres. In true ones a site would shrink, to save acceleration.
    """
    dt, scale, a, b = np.diff(times).clip(1e-3), 1 + values[SCALE] * is_length, at[:-1], at[1:]
    apart = values[b] - values[a] - (values[a + 1] + values[b + 1]) * dt / 2
    faster, half = values[b + 1] - values[a + 1], -scale * dt / 2
    pairs = (a, -scale), (b, scale), (a + 1, half), (b + 1, half), (SCALE, apart * is_length)
    of_rates = terms(len(dt), (a + 1, -scale), (b + 1, scale), (SCALE, faster * is_length))
    sigma = np.hypot(walk * np.sqrt(dt**3 / 12), least)
    return [
        Rows(-scale * apart, sigma, *terms(len(dt), *pairs), cauchy),
        Rows(-scale * faster, walk * np.sqrt(dt), *of_rates, cauchy),
    ]


class Known:
    size = noises = 0

    def __init__(self, track: Array) -> None:
        self._track, self._facing = track, np.nan_to_num(np.exp(1j * track[:, YAW]))

    def begin(self, rounds: Array, fixes: Array) -> Array:
        return np.zeros((1, 0))

    def antennas(self, values: Array, at: Array) -> Antennas:
        track, facing = self._track, self._facing
        arm = facing * complex(values[ARM_X], values[ARM_Y])
        places = track[:, X : X + 3] + values[LAG] * track[:, VX : VX + 3]
        places[:, :2] += np.column_stack((arm.real, arm.imag))
        by_lag = LAG, level(track, VX), track[:, VX + 2]
        return Antennas(places, [by_lag, (ARM_X, facing, 0.0), (ARM_Y, 1j * facing, 0.0)])

    def links(self, values: Array, at: Array) -> list[Link]:
        return []


class Free:
    """The states are each coordinate and its rate, at the middle of the round."""

    def __init__(self, drive: Drive) -> None:
        self._drive, self.size, self.noises = drive, 2 * drive.dimensions, drive.dimensions - 1
        middle = np.add.reduceat(drive.dt, drive.first) / drive.counts
        self._times, self._dt = drive.radio_time + middle, drive.dt - middle[drive.round]

    def begin(self, rounds: Array, fixes: Array) -> Array:
        states = np.zeros((len(self._times), self.size))
        for j in range(self._drive.dimensions):
            states[:, 2 * j] = np.interp(self._times, self._times[rounds], fixes[:, j])
        return states

    def antennas(self, values: Array, at: Array) -> Antennas:
        drive, dt, slopes = self._drive, self._dt, list[Slope]()
        places, first = np.full((len(dt), 3), drive.height), at[drive.round]
        for j, (sideways, up) in enumerate(((1, 0), (1j, 0), (0, 1))[: drive.dimensions]):
            index = first + 2 * j
            places[:, j] = values[index] + values[index + 1] * dt
            slopes += [(index, sideways, up), (index + 1, sideways * dt, up * dt)]
        return Antennas(places, slopes)

    def links(self, values: Array, at: Array) -> list[Link]:
        """The level axes share a noise, and the height has its own."""
        least = 0.01 * self._drive.toa_sigma
        return [
            Link(rows, j // 2)
            for j in range(self._drive.dimensions)
            for rows in steady(values, at + 2 * j, self._times, _AGILITY, least, True)
        ]


class Wheeled:
    """The states are the base's x and y, the yaw of odometry's frame, and in 3D the antenna's z."""

    noises = 0

    def __init__(self, drive: Drive) -> None:
        odometry = drive.odometry
        assert odometry is not None
        self._drive, self.size = drive, drive.dimensions + 1
        self.scale_sigma = ANY_SCALE
        self._knots = odometry[drive.first]
        self._facing, self._velocity = np.exp(1j * odometry[:, YAW]), level(odometry, VX)
        since = odometry - self._knots[drive.round]
        self._reach = level(since) + self._facing * level(drive.arm)[drive.round]
        self._climb = since[:, X + 2]
        # Each round with the next, unless the path breaks between them.
        self._joined = np.flatnonzero(np.diff(drive.stretch) == 0)
        self._steps = np.diff(self._knots, axis=0)[self._joined]

    def _turns(self, rounds: Array, fixes: Array) -> tuple[Array, Array]:
        """For each fix, the turn from odometry's frame to the map's, times how surely it shows.

        Also the later fix up to which that was compared.
        """
        own, fixed = (level(self._knots) + self._reach[self._drive.first])[rounds], level(fixes)
        driven = np.concatenate(([0], np.cumsum(abs(np.diff(own)))))
        span = min(_COMPARED * self._drive.toa_sigma, self._drive.extent / 5, driven[-1] / 4)
        low, high = np.searchsorted(driven, (driven - span, driven + span)).clip(0, len(own) - 1)
        joined = self._drive.stretch[rounds[low]] == self._drive.stretch[rounds[high]]
        return (fixed[high] - fixed[low]) * np.conj(own[high] - own[low]) * joined, high

    def discord(self, rounds: Array, fixes: Array) -> float:
        """From 0, where the fixes turn as odometry does, to 2."""
        turns, later = self._turns(rounds, fixes)
        changes = turns[later[later]] * np.conj(turns)
        changes /= np.sqrt(abs(changes)) + 1e-12
        return 1 - float(changes.real.sum() / (abs(changes).sum() + 1e-12))

    def carry_on(self, values: Array, states: Array, done: int) -> None:
        """Fill the states from round `done` on, by dead reckoning."""
        steps = np.zeros(self._knots.shape)
        steps[self._joined + 1] = self._steps
        steps, last = steps[done:], states[done - 1]
        yaws = last[2] + np.cumsum(values[TURNS] * steps[:, YAW] + values[GYRO] * steps[:, MOVING])
        base = level(last) + np.cumsum((1 + values[WHEELS]) * np.exp(1j * yaws) * level(steps))
        heights = last[self.size - 1] + np.cumsum(steps[:, X + 2])
        states[done:, : self.size] = np.column_stack((base.real, base.imag, yaws, heights))[
            :, : self.size
        ]

    def begin(self, rounds: Array, fixes: Array) -> Array:
        turns = np.convolve(self._turns(rounds, fixes)[0], np.ones(min(9, len(rounds))), "same")
        yaws = median_filter(np.unwrap(np.angle(turns)), 9, mode="nearest")
        every = np.arange(len(self._knots))
        near = np.rint(np.interp(every, rounds, np.arange(len(rounds)))).astype(int)
        reach = level(self._knots)[rounds[near]] + self._reach[self._drive.first][rounds[near]]
        base = level(fixes)[near] + np.exp(1j * yaws[near]) * (level(self._knots) - reach)
        heights = np.full(len(near), np.median(fixes[:, 2] - self._knots[rounds, X + 2]))
        states = base.real, base.imag, yaws[near], heights + self._knots[:, X + 2]
        return np.column_stack(states[: self.size])

    def antennas(self, values: Array, at: Array) -> Antennas:
        drive, first = self._drive, at[self._drive.round]
        turn, facing = np.exp(1j * values[first + 2]), self._facing
        extra = facing * complex(values[ARM_X], values[ARM_Y]) + values[LAG] * self._velocity
        reach = turn * (self._reach + extra)
        z = values[first + 3] + self._climb if self.size == 4 else np.full(len(turn), drive.height)
        places = np.column_stack((values[first] + reach.real, values[first + 1] + reach.imag, z))
        slopes: list[Slope] = [(first, 1, 0), (first + 1, 1j, 0), (first + 2, 1j * reach, 0)]
        slopes += [(ARM_X, turn * facing, 0), (ARM_Y, 1j * turn * facing, 0)]
        slopes += [(LAG, turn * self._velocity, 0)] + [(first + 3, 0, 1)] * (self.size == 4)
        return Antennas(places, slopes)

    def links(self, values: Array, at: Array) -> list[Link]:
        drive, steps, count = self._drive, self._steps, len(self._steps)
        a, b, least = at[self._joined], at[self._joined + 1], 0.01 * drive.toa_sigma
        scale, wheels = 1 + values[SCALE], 1 + values[WHEELS]
        slip = _SLIP**2 * abs(level(steps)) + least**2
        sigma = np.sqrt(drive.travel_noise[self._joined] * steps[:, MOVING] + slip)
        told = np.exp(0.5j * (values[a + 2] + values[b + 2])) * level(steps)
        travel = []
        for j, part in enumerate((np.real, np.imag)):
            moved, by_yaw = values[b + j] - values[a + j], part(-0.5j * wheels * told)
            pairs = (a + j, -scale), (b + j, scale), (a + 2, by_yaw), (b + 2, by_yaw)
            row = terms(count, *pairs, (SCALE, moved), (WHEELS, -part(told)))
            travel.append((wheels * part(told) - scale * moved, sigma, *row))
        lacking = values[TURNS] * steps[:, YAW] + values[GYRO] * steps[:, MOVING]
        by_rates = (TURNS, -steps[:, YAW]), (GYRO, -steps[:, MOVING])
        turning = terms(count, (a + 2, -1), (b + 2, 1), *by_rates)
        wander = np.sqrt(steps[:, WANDER].clip(0) + 1e-8)
        scales = np.array([values[SCALE] - values[WHEELS]]), np.array([self.scale_sigma])
        misfit, sigma, columns, slopes = map(np.concatenate, zip(*travel, strict=True))
        travelled = Rows(misfit, sigma, columns, slopes, cauchy)
        turned = Rows(lacking - values[b + 2] + values[a + 2], wander, *turning, cauchy)
        scaled = Rows(*scales, *terms(1, (WHEELS, 1), (SCALE, -1)), gaussian)
        found = [Link(travelled), Link(turned), Link(scaled)]
        if self.size == 4:
            risen, rising = (
                steps[:, X + 2] - values[b + 3] + values[a + 3],
                ((a + 3, -1), (b + 3, 1)),
            )
            found.append(Link(Rows(risen, slip**0.5, *terms(count, *rising), cauchy)))
        return found
