"""The Rauch-Tung-Striebel smoother, along the hypotheses that the last round bears out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..linalg import Array
from .lasting import weigh_scale
from .state import BLOCKED, CLEAR, Belief, Layout, identity, layout_of
from .track import Step

# Added to a correlation matrix, whose states can be exactly dependent.
_RIDGE = 1e-12


class Trace(NamedTuple):
    """What the smoother keeps of a step."""

    dimensions: int
    origin: object  # the same for the steps of one track
    source: Belief  # from which it was predicted
    matrix: Array
    kept: Array | None
    heading_starts: int
    scale_variance: float
    prior: Belief  # for each hypothesis that came of it
    parents: Array  # likewise, in `source`
    labels: Array  # likewise
    mean: Array  # of the likeliest
    covariance: Array


def trace_of(step: Step) -> Trace:
    parents, belief = step.update.assignments.parents[step.leaders], step.belief
    return Trace(
        step.observation.problem.dimensions,
        step.lasting,
        step.source,
        step.transition.matrix,
        step.kept,
        step.heading_starts,
        step.lasting.scale_variance,
        step.prior.take(parents),
        np.where(parents < len(step.source.means), parents, 0),
        belief.labels.copy(),
        belief.means[0].copy(),
        belief.covariances[0].copy(),
    )


def smooth_backwards(traces: Sequence[Trace]) -> Iterator[tuple[Array, Array]]:
    """The smoothed ``[p, b, v, k]`` and covariance of each step, the last first."""
    later, which = None, 0
    for trace in reversed(traces):
        layout = layout_of(trace.dimensions)
        states = np.arange(len(trace.mean))
        if later is None or later.origin is not trace.origin:
            mean, covariance, which = trace.mean, trace.covariance, 0
        else:
            states = states if later.kept is None else later.kept
            after = later.source.labels[which]
            # The hypotheses that were added in hindsight all came from the likeliest.
            which = which if which < len(trace.labels) else 0
            before = trace.labels[which, (states[layout.delays] - layout.core) // 2]
            blocked = (before == CLEAR) & (after[: len(before)] == BLOCKED)
            mean, covariance = _as_delays(layout, np.flatnonzero(blocked), mean, covariance)
        yield _reported(layout, trace, trace.mean[states], mean, covariance)

        # A state that was begun anew in this step or the next says nothing of the step before.
        linked = trace.prior.covariances[which].diagonal() > 0
        linked[layout.excesses] &= trace.labels[which] == BLOCKED
        if later is not None and later.heading_starts != trace.heading_starts:
            linked[layout.heading] = False
        known = np.flatnonzero(linked[states])
        smoothed = mean[known], covariance[known[:, None], known]
        mean, covariance = _step_back(trace, which, states[known], *smoothed)
        later, which = trace, trace.parents[which]


def _as_delays(layout: Layout, slots: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """The moments with each excess that `hindsight.block` took from a delay put back into it."""
    delays = layout.core + 2 * slots
    if not len(delays):
        return mean, covariance
    added = identity(len(mean)).copy()
    added[delays, delays + 1] = 1.0
    return added.dot(mean), added.dot(covariance).dot(added.T)


def _reported(
    layout: Layout, trace: Trace, filtered: Array, mean: Array, covariance: Array
) -> tuple[Array, Array]:
    """The motion's moments. Later news of the delays counts as far as spare anchors check it.

    What passes for a delay is partly multipath, which differs from place to place. With one anchor
    to spare nothing shows that, and a delay found elsewhere would only move the fix.
    """
    core, delays = slice(layout.core), np.arange(layout.core, len(filtered), 2)
    back = (filtered[delays] - mean[delays]) / layout.spare(len(delays))
    shift = covariance[core, delays].dot(np.linalg.solve(covariance[delays[:, None], delays], back))
    state, spread = weigh_scale(
        layout, trace.scale_variance, mean[core] + shift, covariance[core, core]
    )
    return state[layout.motion], (spread + shift * shift[:, None])[layout.motion, layout.motion]


def _step_back(
    trace: Trace, which: int, states: Array, mean: Array, covariance: Array
) -> tuple[Array, Array]:
    parent = trace.parents[which]
    earlier, spread = trace.source.means[parent], trace.source.covariances[parent]
    predicted = trace.prior.covariances[which][states[:, None], states]
    scales = predicted.diagonal()[:, None] ** -0.5
    correlation = predicted * scales * scales.T + _RIDGE * identity(len(states))
    gain = (scales * np.linalg.solve(correlation, scales * trace.matrix[states].dot(spread))).T
    change = mean - trace.prior.means[which, states]
    return earlier + gain.dot(change), spread + gain.dot(covariance - predicted).dot(gain.T)
