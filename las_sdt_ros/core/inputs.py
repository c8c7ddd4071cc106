"""Checks a caller's arrays and lays them out as problems."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .linalg import Array, everyone, smallest
from .model import make_geometry
from .problem import LARGEST, Problem
from .round import DriftAid, Round, VelocityAid

# Receptions in one slice of a batch. Slices keep the work in cache and the memory bounded.
_SLICE_RECEPTIONS = 20_000
_SMALLEST_SIGMA = 1e-12


class Inputs:
    """A round or a batch with its aids and any states, checked for shape."""

    def __init__(
        self,
        round_: Round,
        velocity: VelocityAid | None = None,
        drift: DriftAid | None = None,
    ) -> None:
        self.count: int | None = None  # K, or None for a single round
        self._arrays: dict[str, tuple[Array, tuple[int, ...]]] = {}
        anchors = np.asarray(round_.anchors, dtype=float)
        if anchors.ndim < 2 or anchors.shape[-1] not in (2, 3):
            raise ValueError(f"anchors must be (M, 2) or (M, 3), not {anchors.shape}")
        m, n = layout = anchors.shape[-2:]
        self.anchor_count, self.dimensions = m, n
        each = (m,)
        self.add("anchors", anchors, layout)
        self.add("dt", round_.dt, each)
        self.add("toa", round_.toa, each)
        self.add("toa_sigma", round_.toa_sigma, each)
        if round_.doppler is not None:
            if round_.doppler_sigma is None:
                raise ValueError("doppler needs a doppler_sigma")
            self.add("doppler", round_.doppler, each)
            self.add("doppler_sigma", round_.doppler_sigma, each)
        if round_.anchor_velocities is not None:
            self.add("anchor_velocities", round_.anchor_velocities, layout)
        if round_.antenna_height is not None:
            if n != 3:
                raise ValueError("antenna_height needs anchors with heights, (M, 3)")
            self.dimensions = n = 2
            self.add("antenna_height", round_.antenna_height, ())
        if velocity is not None:
            covariance = np.asarray(velocity.covariance, dtype=float)
            if covariance.ndim == 0:
                covariance = np.diag(np.full(n, covariance))
            if covariance.shape[-2:] != (n, n):
                raise ValueError(
                    f"the velocity covariance must be ({n}, {n}), not {covariance.shape}"
                )
            self.add("velocity", velocity.velocity, (n,))
            self.add("velocity covariance", covariance, (n, n))
        if drift is not None:
            self.add("drift", drift.drift, ())
            self.add("drift variance", drift.variance, ())

    def add(self, name: str, value: ArrayLike, shape: tuple[int, ...]) -> None:
        """Register an array that has `shape` in each round."""
        array = np.asarray(value, dtype=float)
        given = array.shape
        if given and given != shape:
            extra = len(given) - len(shape)
            fits = all(a in (1, b) for a, b in zip(given[::-1], shape[::-1], strict=False))
            if extra > 1 or not fits:
                raise ValueError(
                    f"{name} has shape {given}; it must be {shape}, "
                    "or that with one leading axis for a batch"
                )
            if extra == 1:
                if self.count in (None, 1):
                    self.count = given[0]
                elif given[0] not in (1, self.count):
                    raise ValueError(f"{name} has {given[0]} rounds, not {self.count}")
        self._arrays[name] = array, shape

    def slices(self) -> Iterator[slice]:
        """Even parts of a batch, each small enough to solve at once."""
        count = self.count or 0
        parts = -(-count * max(self.anchor_count, 8) // _SLICE_RECEPTIONS)
        for i in range(parts):
            yield slice(i * count // parts, (i + 1) * count // parts)

    def get(self, name: str, part: slice | None = None) -> Any:
        """An array with its axes reversed, so that the batch comes last; None if not given."""
        if name not in self._arrays:
            return None
        array, shape = self._arrays[name]
        if part is None:
            return np.full(shape[::-1], array.T) if array.shape != shape else array.T
        return np.broadcast_to(array, (self.count or 0, *shape))[part].T.copy()

    def _unspread(self, name: str, part: slice | None) -> Array:
        """As `get`, for a value that is about to be assigned, which spreads it anyway."""
        return self._arrays[name][0] if part is None else self.get(name, part)

    def problem(self, part: slice | None = None) -> Problem:
        """The problem of a single round, or of a part of a batch."""
        get, m = self.get, self.anchor_count
        anchors, dt = get("anchors", part), get("dt", part)
        velocities = get("anchor_velocities", part)
        height = get("antenna_height", part)
        both = np.zeros((2, 2 * m, *dt.shape[1:]))
        values, sigmas = both[0], both[1]
        values[:m], sigmas[:m] = self._unspread("toa", part), self._unspread("toa_sigma", part)
        if "doppler" in self._arrays:
            values[m:] = self._unspread("doppler", part)
            sigmas[m:] = self._unspread("doppler_sigma", part)
            weights = np.reciprocal(sigmas)
        else:
            sigmas[m:] = 1.0
            weights = np.reciprocal(sigmas)
            weights[m:] = 0.0

        # One cheap test passes clean input, which is nearly all input.
        size = sum(
            [np.vdot(a, a) for a in (both, anchors, dt, velocities, height) if a is not None]
        )
        if m and not (size < LARGEST**2 and everyone(smallest(sigmas) >= _SMALLEST_SIGMA)):
            placed = _sane(anchors).all(axis=0) & _sane(dt)
            if velocities is not None:
                placed &= _sane(velocities).all(axis=0)
                velocities = np.where(placed, velocities, 0.0)
            if height is not None:
                placed &= _sane(height)
                height = np.where(_sane(height), height, 0.0)
            usable = _sane(values) & _sane(sigmas) & (sigmas >= _SMALLEST_SIGMA)
            usable &= np.concatenate((placed, placed))
            values, weights = np.where(usable, values, 0.0), np.where(usable, weights, 0.0)
            # An anchor with no place is parked among the others, where it changes no scale.
            parked = np.max(anchors, axis=1, where=placed, initial=-LARGEST, keepdims=True)
            anchors, dt = np.where(placed, anchors, parked), np.where(placed, dt, 0.0)

        geometry = make_geometry(anchors, dt, velocities, height)
        problem = Problem(geometry, values[:m], values[m:], weights)
        if "velocity" in self._arrays:
            problem = problem.with_velocity(get("velocity", part), get("velocity covariance", part))
        if "drift" in self._arrays:
            problem = problem.with_drift(get("drift", part), get("drift variance", part))
        return problem


def _sane(array: Array) -> Array:
    return np.abs(array) < LARGEST
