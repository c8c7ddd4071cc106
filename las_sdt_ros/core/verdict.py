"""Why a fix is refused."""

from .linalg import Array

REASONS = (
    "",
    "too few measurements",
    "lost rank: these anchors and reception times do not determine the whole state",
    "poor geometry: the position's sigma is over a quarter of the range to the anchors",
    "the solver did not converge",
    "ambiguous: a mirror solution fits as well",
    "the solution is outside the height bounds",
    "inconsistent: the measurements fit no state, even with outliers excluded",
    "inconsistent: a measurement is wrong, and too few remain to tell which",
    "the measurements contradict the track",
    "too few anchors for too long: the track's sigma is over its limit",
    "the ranges do not fit the anchors: las-sdt check can name the mistake",
    "refused: a round may hold at most 128 measurements",
)
(
    VALID,
    TOO_FEW,
    LOST_RANK,
    POOR_GEOMETRY,
    NOT_CONVERGED,
    AMBIGUOUS,
    OUT_OF_BOUNDS,
    INCONSISTENT,
    UNIDENTIFIED,
    CONTRADICTED,
    COASTED,
    MISFIT,
    OVERSIZED,
) = range(len(REASONS))

# Beyond this ratio of squared sigma to squared range, a covariance no longer describes the error.
LINEAR_LIMIT = 0.25**2
# Sigmas from which something is beyond doubt.
SURE = 4.0


def position_variance(covariance: Array) -> float:
    total = covariance.item(0, 0) + covariance.item(1, 1)
    return total + covariance.item(2, 2) if len(covariance) == 8 else total
