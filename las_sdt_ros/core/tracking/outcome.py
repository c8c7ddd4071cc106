"""A step of a track as a fix, with what else the track knows."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..fix import Fix
from ..linalg import Array
from . import noise
from .lasting import weigh_scale
from .observation import Gaussian
from .state import BLOCKED, CLEAR, diagonals
from .track import Step, Track


class Outcome(NamedTuple):
    fix: Fix
    step: Step | None = None
    # The probability that each row is clear: M TOAs, M Dopplers, the drift and the height.
    trust: Array | None = None
    yaw: Gaussian | None = None  # of odometry's frame in the map
    lag: Gaussian = Gaussian(0.0, 0.0)  # seconds by which odometry's stamps are ahead
    blocked: tuple[Hashable, ...] = ()


def outcome_of(track: Track, step: Step) -> Outcome:
    layout, rows, belief = track.layout, step.rows, step.belief
    m, labels = len(step.observation.ids), step.update.assignments.labels
    core, spread = belief.moments(slice(layout.core))
    core, spread = weigh_scale(layout, track.lasting.scale_variance, core, spread)
    state, covariance = core[layout.motion], spread[layout.motion, layout.motion]
    # Residuals leave out the excess, so that they show a blocked path as too long.
    whitened = rows.residuals - rows.jacobian.dot(belief.means[0] - rows.point)
    residuals, trust = np.full(2 * m + 2, np.nan), np.zeros(2 * m + 2)
    residuals[rows.places] = whitened / rows.weights
    shares = np.exp(step.update.belief.log_weights)
    trust[rows.places] = shares.dot(labels == CLEAR) / np.add.reduce(shares)
    used = trust > 0.5
    in_use = whitened[used[rows.places]]
    reckoning = step.observation.reckoning
    if step.aided and reckoning is not None:
        # The filter's velocity serves the whole round, but this one is odometry's at one moment.
        samples = max(step.observation.span / reckoning.period, 1.0)
        level = slice(layout.velocity.start, layout.velocity.start + 2)
        sample = reckoning.covariance[:2, :2].trace() / 2
        diagonals(covariance)[level] += sample * (1.0 - 1.0 / samples)
    # Until the heading is known, odometry helps only by saying that the robot stands still.
    aided = step.aided and bool(track.heading.yaw or (reckoning and not reckoning.velocities.any()))
    fix = Fix(
        state,
        covariance,
        True,
        "",
        step.linearisations,
        float(in_use.dot(in_use)),
        len(in_use),
        track.site.levels.excess_factor(noise.TOA),
        residuals[:m],
        residuals[m:-2],
        used[:m],
        used[m:-2],
        aided and track.heading.trusted,
        bool(used[-2]),
    )
    blocked: tuple[Hashable, ...] = ()
    if belief.labels[0].any():
        pairs = zip(track.lasting.slots, belief.labels[0].tolist(), strict=True)
        blocked = tuple(name for name, label in pairs if label == BLOCKED)
    lag = Gaussian(
        belief.means.item(0, layout.lag), belief.covariances[0].item(layout.lag, layout.lag)
    )
    return Outcome(fix, step, trust, track.heading.yaw, lag, blocked)
