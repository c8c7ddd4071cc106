"""What the estimators are given: one broadcast round, and what else is known of the state."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Round:
    """The measurements of one broadcast round from M anchors, or of K rounds.

    Every array broadcasts against ``(M,)``, and a leading axis on any of them makes a batch. A
    value that is masked, NaN, infinite or beyond 1e15 is missing, as is one whose sigma is not
    positive.

    Attributes:
        anchors: ``(M, N)`` positions in metres, each at the time it is heard. N is 2 or 3.
        dt: Seconds from the epoch of the state, usually the first reception, to each reception.
        toa: Reception time less transmission time, times the propagation speed, in metres.
        toa_sigma: Its standard deviation.
        doppler: Rate of change of `toa` in m/s, positive when receding. Without it the estimator
            is LSPM-UVD.
        doppler_sigma: Its standard deviation; required with `doppler`.
        anchor_velocities: ``(M, N)`` in m/s, for anchors that move.
        antenna_height: The receiver's known z. The anchors are then ``(M, 3)`` and the state 2D.
    """

    anchors: ArrayLike
    dt: ArrayLike
    toa: ArrayLike
    toa_sigma: ArrayLike
    doppler: ArrayLike | None = None
    doppler_sigma: ArrayLike | None = None
    anchor_velocities: ArrayLike | None = None
    antenna_height: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class VelocityAid:
    """The receiver's velocity in the anchors' frame, ``(N,)``, and its ``(N, N)`` covariance.

    A scalar covariance is the variance of each axis. NaN leaves a round unaided.
    """

    velocity: ArrayLike
    covariance: ArrayLike


@dataclass(frozen=True, eq=False)
class DriftAid:
    """The receiver's clock drift in m/s, and its variance. NaN leaves a round unaided."""

    drift: ArrayLike
    variance: ArrayLike
