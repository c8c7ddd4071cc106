"""The one weighted least squares problem behind every estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .linalg import Array, PerRound, inverse_root
from .model import Geometry, linearize, sight_lines

# Larger magnitudes are corrupt data: float64 cannot resolve a range beside them.
LARGEST = 1e15
# An aid that claims to be exact, or to know nothing, must still have a finite weight.
_SMALLEST_VARIANCE, _LARGEST_VARIANCE = 1e-14, 1e14


@dataclass(eq=False, slots=True)
class Problem:
    """Measurements and Gaussian priors as weighted rows. A batch adds a trailing axis.

    The rows are M TOAs, M Dopplers, then R rows of priors. A row that is missing or rejected has
    weight zero, so dropping a measurement and dropping an aid are the same operation.
    """

    geometry: Geometry
    toa: Array  # (M,)
    doppler: Array  # (M,)
    weights: Array  # (2M + R,) one over sigma; 1 for a prior's row, which is already whitened
    prior_jacobian: Array | None = None  # (S, R)
    prior_means: Array | None = None  # (S, R) for each row, the mean of the prior that it is from
    velocity_rows: slice | None = None
    drift_rows: slice | None = None
    known: int = 0  # priors on the position or the offset, each of which stands in for an anchor

    @property
    def dimensions(self) -> int:
        return len(self.geometry.anchors)

    @property
    def size(self) -> int:
        """The length of the state."""
        return 2 * len(self.geometry.anchors) + 2

    @property
    def toa_weights(self) -> Array:
        return self.weights[: len(self.toa)]

    @property
    def doppler_weights(self) -> Array:
        return self.weights[len(self.toa) : 2 * len(self.toa)]

    def linearize(self, state: Array) -> Array:
        """The unweighted ``(S + 1, rows)`` Jacobian and residuals at `state`."""
        if self.prior_jacobian is None or self.prior_means is None:
            return linearize(self.geometry, self.toa, self.doppler, state)
        rows = self.prior_jacobian.shape[1]
        system = linearize(self.geometry, self.toa, self.doppler, state, rows)
        system[:-1, -rows:] = self.prior_jacobian
        offsets = self.prior_means - state[:, None]
        system[-1, -rows:] = np.add.reduce(offsets * self.prior_jacobian)
        return system

    def reach_squared(self, state: Array) -> PerRound:
        """The squared distance to the farthest anchor: the scale on which the model bends."""
        return np.maximum.reduce(sight_lines(self.geometry, state)[1])

    def reweighted(self, weights: Array) -> "Problem":
        return Problem(
            self.geometry,
            self.toa,
            self.doppler,
            weights,
            self.prior_jacobian,
            self.prior_means,
            self.velocity_rows,
            self.drift_rows,
            self.known,
        )

    def without_doppler(self) -> "Problem":
        problem = self.reweighted(self.weights.copy())
        problem.doppler_weights[:] = 0.0
        return problem

    def with_prior(self, first: int, mean: Array, covariance: Array) -> "Problem":
        """Add a Gaussian prior on ``state[first : first + len(mean)]``, as the last rows."""
        count, batch = len(mean), mean.shape[1:]
        both = np.zeros((2, self.size, count, *batch))
        jacobian, means = both[0], both[1]
        jacobian[first : first + count] = inverse_root(covariance)
        means[first : first + count] = mean[:, None]
        problem = self.reweighted(np.concatenate((self.weights, mean)))
        problem.weights[-count:] = 1.0
        if not np.vdot(both, both) < LARGEST**2:
            usable = (abs(both) < LARGEST).all(axis=(0, 1, 2))
            jacobian, means = np.where(usable, both, 0.0)
            problem.weights[-count:] = usable
        if self.prior_jacobian is not None and self.prior_means is not None:
            jacobian = np.concatenate((self.prior_jacobian, jacobian), axis=1)
            means = np.concatenate((self.prior_means, means), axis=1)
        problem.prior_jacobian, problem.prior_means = jacobian, means
        return problem

    def with_known(self, index: int, mean: float, variance: float) -> "Problem":
        """Add a prior on one coordinate of the position, or on the offset."""
        problem = self.with_prior(index, np.array([mean]), np.array([[variance]]))
        problem.known += 1
        return problem

    def with_velocity(self, velocity: Array, covariance: Array) -> "Problem":
        problem = self.with_prior(self.dimensions + 1, velocity, _tame(covariance))
        problem.velocity_rows = slice(len(self.weights), len(problem.weights))
        return problem

    def with_drift(self, drift: PerRound, variance: PerRound) -> "Problem":
        problem = self.with_prior(self.size - 1, drift[None], _tame(variance[None, None]))
        problem.drift_rows = slice(len(self.weights), len(problem.weights))
        return problem

    def take(self, rounds: Any) -> "Problem":
        """Some rounds of a batch, or with an integer, one round on its own."""

        def pick(array: Any) -> Any:
            return None if array is None else np.take(array, rounds, axis=-1)

        return Problem(
            Geometry(*map(pick, self.geometry)),
            pick(self.toa),
            pick(self.doppler),
            pick(self.weights),
            pick(self.prior_jacobian),
            pick(self.prior_means),
            self.velocity_rows,
            self.drift_rows,
            self.known,
        )


def _tame(covariance: Array) -> Array:
    tamed = np.minimum(covariance, _LARGEST_VARIANCE)
    for i in range(len(tamed)):
        tamed[i, i] += _SMALLEST_VARIANCE
    return tamed
