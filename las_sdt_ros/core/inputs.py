"""Checks a caller's arrays, and lays them out as tables for the compiled loops."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.ma import MaskedArray
from numpy.typing import ArrayLike

from .linalg import Array
from .round import DriftAid, Round, VelocityAid
from .table import COLUMNS, DOPPLER, DOPPLER_SIGMA, DT, TOA, TOA_SIGMA, VX, X

# Receptions in one part of a batch. Parts keep the work in cache and the memory bounded.
_PART = 4000


def floats(value: ArrayLike) -> Array:
    """With NaN for what is masked, also in a list."""
    if isinstance(value, MaskedArray) or (
        isinstance(value, (list, tuple)) and any(isinstance(each, MaskedArray) for each in value)
    ):
        return np.asarray(np.ma.filled(np.ma.asarray(value, dtype=float), np.nan))
    return np.asarray(value, dtype=float)


class Arguments:
    """A round or a batch with its aids and any states. A single round is a batch of one."""

    def __init__(
        self,
        round_: Round,
        velocity: VelocityAid | None = None,
        drift: DriftAid | None = None,
    ) -> None:
        self.count: int | None = None  # K, or None for a single round
        anchors = floats(round_.anchors)
        if anchors.ndim < 2 or anchors.shape[-1] not in (2, 3):
            raise ValueError(f"anchors must be (M, 2) or (M, 3), not {anchors.shape}")
        m, n = layout = anchors.shape[-2:]
        self.anchor_count, check, each = m, self.checked, (m,)
        self._columns: list[tuple[Any, Array, int]] = [
            (slice(X, X + n), check("anchors", anchors, layout), 2),
            (DT, check("dt", round_.dt, each), 1),
            (TOA, check("toa", round_.toa, each), 1),
            (TOA_SIGMA, check("toa_sigma", round_.toa_sigma, each), 1),
        ]
        if round_.doppler is not None:
            if round_.doppler_sigma is None:
                raise ValueError("doppler needs a doppler_sigma")
            self._columns += (
                (DOPPLER, check("doppler", round_.doppler, each), 1),
                (DOPPLER_SIGMA, check("doppler_sigma", round_.doppler_sigma, each), 1),
            )
        if round_.anchor_velocities is not None:
            velocities = check("anchor_velocities", round_.anchor_velocities, layout)
            self._columns.append((slice(VX, VX + n), velocities, 2))
        self._height = self._velocity = self._drift = None
        if round_.antenna_height is not None:
            if n != 3:
                raise ValueError("antenna_height needs anchors with heights, (M, 3)")
            self._height, n = check("antenna_height", round_.antenna_height, ()), 2
        self.dimensions, self.size = n, 2 * n + 2
        if velocity is not None:
            spread = floats(velocity.covariance)
            if spread.ndim == 0:
                spread = np.diag(np.full(n, spread))
            if spread.shape[-2:] != (n, n):
                raise ValueError(f"the velocity covariance must be ({n}, {n}), not {spread.shape}")
            mean = check("velocity", velocity.velocity, (n,))
            spread = check("velocity covariance", spread, (n, n))
            self._velocity = mean, spread.reshape(*spread.shape[:-2], n * n)
        if drift is not None:
            pair = check("drift", drift.drift, ()), check("drift variance", drift.variance, ())
            self._drift = pair[0][..., None], pair[1][..., None]

    def checked(self, name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
        """An array that must have `shape` in each round."""
        array = floats(value)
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
        return array

    def parts(self) -> Iterator[slice]:
        count, step = 1 if self.count is None else self.count, _PART // (self.anchor_count + 1) + 1
        return (slice(first, min(first + step, count)) for first in range(0, count, step))

    def table(self, part: slice) -> Array:
        """The receptions of these rounds, one round after another."""
        table = np.zeros((part.stop - part.start, self.anchor_count, COLUMNS))
        for column, array, axes in self._columns:
            table[:, :, column] = array if array.ndim <= axes else _of(part, array)
        if self._height is not None:
            table[:, :, X + 2] -= rows(part, self._height[..., None], 1)
        return table.reshape(-1, COLUMNS)

    def aids(self, part: slice) -> tuple[Array | None, Array | None]:
        """The velocity with its covariance, and the drift with its variance, a row a round."""
        n, velocity, drift = self.dimensions, self._velocity, self._drift
        return (
            velocity and np.hstack((rows(part, velocity[0], n), rows(part, velocity[1], n * n))),
            drift and np.hstack((rows(part, drift[0], 1), rows(part, drift[1], 1))),
        )


def _of(part: slice, batch: Array) -> Array:
    return batch if len(batch) == 1 else batch[part]


def rows(part: slice, vectors: Array, length: int) -> Array:
    """A row for each round of a part, from a checked vector or batch of them."""
    found = np.empty((part.stop - part.start, length))
    found[:] = vectors if vectors.ndim < 2 else _of(part, vectors)
    return found
