"""The state vector, and the belief in it: a Gaussian for each hypothesis on the paths."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..linalg import Array

# A path's label. It is `SUDDEN` when its error has just changed by a step, which may prove to be
# one reflection or the start of a blockage, and `BLOCKED` once that excess has been seen again.
CLEAR, BLOCKED, SUDDEN = range(3)
# What a row was before this round, if none of those.
NOT_A_PATH, UNHEARD = 3, 4


class Layout(NamedTuple):
    """Where each part lies in the state. A delay and an excess for each anchor follow the core."""

    dimensions: int
    motion: slice  # [p, b, v, k] at the round's first reception
    position: slice
    offset: int
    velocity: slice
    drift: int
    bend: slice  # how far [p, b, v, k] at its last reception lies from a straight line
    heading: slice  # the cosine and sine of odometry's yaw in the map, times the wheels' scale
    gyro_bias: int  # rad/s that odometry's yaw lacks
    lag: int  # seconds by which odometry's stamps are ahead
    scale: int  # by what share ranges read long
    core: int
    lengths: Array  # the states that are measured in the map's metres

    @property
    def delays(self) -> slice:
        return slice(self.core, None, 2)

    @property
    def excesses(self) -> slice:
        return slice(self.core + 1, None, 2)

    def spare(self, anchors: int) -> int:
        """How many of these anchors a position and an offset do not need; at least one."""
        return max(anchors - self.dimensions - 1, 1)


@cache
def layout_of(n: int) -> Layout:
    size = 2 * n + 2
    rest = 2 * size
    return Layout(
        dimensions=n,
        motion=slice(0, size),
        position=slice(0, n),
        offset=n,
        velocity=slice(n + 1, size - 1),
        drift=size - 1,
        bend=slice(size, rest),
        heading=slice(rest, rest + 2),
        gyro_bias=rest + 2,
        lag=rest + 3,
        scale=rest + 4,
        core=rest + 5,
        lengths=np.array([i for i in range(rest + 2) if i >= rest or i % (n + 1) < n]),
    )


@dataclass(eq=False, slots=True)
class Belief:
    """K hypotheses, the likeliest first."""

    means: Array  # (K, S)
    covariances: Array  # (K, S, S)
    log_weights: Array  # (K,)
    labels: Array  # (K, anchors)

    def take(self, hypotheses: Array | list[int]) -> "Belief":
        return Belief(
            self.means[hypotheses],
            self.covariances[hypotheses],
            self.log_weights[hypotheses],
            self.labels[hypotheses],
        )

    def moments(self, part: slice) -> tuple[Array, Array]:
        """The mean and covariance of a part of the state, over all hypotheses."""
        means, covariances = self.means[:, part], self.covariances[:, part, part]
        if len(means) == 1:
            return means[0].copy(), covariances[0].copy()
        weights = np.exp(self.log_weights)
        offsets = means - means[0]
        shift = weights.dot(offsets)
        offsets -= shift
        within = weights.dot(covariances.reshape(len(means), -1)).reshape(covariances.shape[1:])
        return means[0] + shift, within + (offsets.T * weights).dot(offsets)

    def reset(self, part: slice, mean: Array, covariance: Array) -> None:
        """Replace what is known of a part of the state."""
        self.means[:, part] = mean
        self.covariances[:, part] = self.covariances[:, :, part] = 0.0
        self.covariances[:, part, part] = covariance

    def merged(self) -> tuple["Belief", Array]:
        """With one hypothesis for each set of labels, and the likeliest member of each."""
        groups: dict[bytes, int] = {}
        members = [groups.setdefault(each.tobytes(), i) for i, each in enumerate(self.labels)]
        leaders = np.array(list(groups.values()))
        shares = (leaders[:, None] == members) * np.exp(self.log_weights - self.log_weights[0])
        totals = np.add.reduce(shares, axis=1)
        means, covariances = self.means, self.covariances
        if len(leaders) < len(members):
            shares /= totals[:, None]
            offsets = means - means[members]
            shifts = shares.dot(offsets)
            spreads = covariances + offsets[:, :, None] * offsets[:, None]
            covariances = shares.dot(spreads.reshape(len(members), -1))
            covariances = covariances.reshape(-1, *spreads.shape[1:])
            covariances -= shifts[:, :, None] * shifts[:, None]
            means = means[leaders] + shifts
        order = np.argsort(-totals)
        whole = Belief(means, covariances, np.log(totals / totals.sum()), self.labels[leaders])
        return whole.take(order), leaders[order]


def diagonals(matrices: Array) -> Array:
    """A writable view of the diagonal of each matrix."""
    view = matrices.diagonal(0, -2, -1)
    view.flags.writeable = True
    return view


@cache
def identity(size: int) -> Array:
    """Shared: copy it before writing."""
    return np.eye(size)
