"""Two anchors with one id: its ranges come from two places."""

import numpy as np

from ...core.linalg import Array
from ..survey.adjustment import Adjustment
from ..survey.drive import Drive
from ..survey.lateration import anchor_minima
from ..survey.site import of_anchors

# Ranges that differ by this many sigmas are not of one path.
APART = 10.0
# The successive ranges that are compared, and how many of them each anchor must have.
_WINDOW, _EACH = 10, 3
# The share of an id's ranges that must show a second anchor.
SHARE = 0.2


def alternating(drive: Drive) -> list[str]:
    """The ids whose two-way ranges keep jumping between two smooth courses."""
    found = []
    for anchor, name in enumerate(drive.ids * (drive.clock_model == "zero")):
        ranges = drive.toa[drive.anchor == anchor]
        windows = ranges[: len(ranges) // _WINDOW * _WINDOW].reshape(-1, _WINDOW)
        if len(windows) < 10:
            continue
        ordered = np.sort(windows, axis=1)
        gaps = np.diff(ordered, axis=1)[:, _EACH - 1 : _WINDOW - _EACH].max(axis=1)
        jumps = np.sum(abs(np.diff(windows, axis=1)) >= gaps[:, None], axis=1)
        is_split = (gaps > APART * drive.toa_sigma) & (gaps > 0.6 * np.ptp(windows, axis=1))
        is_split &= jumps > 1
        # An echo is there in some places, or at rest always by the same amount.
        if is_split.mean() > 2 * SHARE and gaps[is_split].std() > 3 * drive.toa_sigma:
            found.append(name)
    return found


def elsewhere(fit: Adjustment) -> dict[str, Array]:
    """By id, a second place that explains many of the ranges which the first does not."""
    drive, misfits, count = fit.drive, fit.misfits, len(fit.drive.ids)
    sigma = max(fit.noise, 1.0) * drive.toa_sigma
    is_stray, loose = abs(misfits) > APART * sigma, fit.copy()
    strays = np.bincount(drive.anchor, is_stray) / np.bincount(drive.anchor)
    if strays.max() < SHARE:
        return {}
    of_anchors(loose.priors.sigma, count)[:, : drive.dimensions] = 10 * drive.extent
    places, costs = anchor_minima(loose, is_stray)
    second = places[np.argmin(costs, axis=0), range(count)]
    ranges = np.linalg.norm(fit.antennas - second[drive.anchor], axis=1)
    fits = is_stray & (abs(drive.toa - fit.offsets - ranges) < 3 * sigma)
    shares = np.bincount(drive.anchor, fits) / np.bincount(drive.anchor)
    # An echo also seems to come from a second place, but is never nearer than the first.
    nearer = np.bincount(drive.anchor, fits & (misfits < 0)) / np.bincount(drive.anchor)
    rows = np.flatnonzero((shares > np.maximum(SHARE / 2, strays / 2)) & (nearer > SHARE / 10))
    return {drive.ids[i]: second[i] for i in rows}
