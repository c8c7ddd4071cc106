"""Descent to the nearest minimum: the paper's Gauss-Newton steps, damped when one fails."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .linalg import Array, PerRound, combine, everyone, gram, inverse, newton_step
from .problem import Problem

_MAX_ITERATIONS = 80
# Stop when a step promises less than this fall in cost: it is then under a hundredth of a sigma.
_TOLERANCE = 1e-4
# Or less than this, if that is also under `_TOLERANCE` times the last step's promise. The step is
# still taken, and at that pace the next would be negligible.
_SWIFT_TOLERANCE = 1e-2
# Damping shortens a step, so a damped one must promise less still.
_DAMPED_TOLERANCE = 1e-6
_SMALL_BATCH = 400
_FIRST_DAMPING, _LAST_DAMPING = 1e-5, 1e8


@dataclass(eq=False, slots=True)
class Minimum:
    """A local minimum of a problem's cost. A batch adds a trailing axis."""

    state: Array
    covariance: Array
    information: Array
    residuals: Array  # of every row, weighted or not, in the row's own unit
    cost: PerRound
    iterations: PerRound
    converged: PerRound

    def take(self, rounds: Any) -> "Minimum":
        return Minimum(*(getattr(self, name)[..., rounds] for name in self.__slots__))

    def put(self, rounds: Any, other: "Minimum") -> None:
        """Overwrite some rounds of a batch."""
        for name in self.__slots__:
            getattr(self, name)[..., rounds] = getattr(other, name)

    def where(self, keep: PerRound, other: "Minimum") -> "Minimum":
        """This minimum in the rounds to `keep`, and the other one elsewhere."""
        if not keep.ndim:
            return self if keep else other
        return Minimum(
            *(np.where(keep, getattr(self, name), getattr(other, name)) for name in self.__slots__)
        )


def refine(
    problem: Problem, state: Array, damping: Any = None, first_iteration: int = 1
) -> Minimum:
    """Descend from `state`. No step that raises the cost is taken, so none can run away.

    Rounds of a batch that have finished stand still, which makes each result independent of the
    rest of the batch. When most have finished, the others go on as a smaller batch, with their
    `damping` and from their `first_iteration`.
    """
    weights = problem.weights
    system = problem.linearize(state)
    normal = gram(system * weights)
    iterations: PerRound = first_iteration
    swift: PerRound = 0.0
    for iteration in range(first_iteration, _MAX_ITERATIONS + 1):
        cost = normal[-1, -1]
        if damping is None:
            step, gain = newton_step(normal)
            done = converged = _has_converged(gain, swift)
        else:
            step, gain = newton_step(_damped(normal, damping))
            converged = np.where(
                damping > 0, gain < _DAMPED_TOLERANCE, _has_converged(gain, swift)
            )[()]
            done = converged | (damping > _LAST_DAMPING) | np.isnan(cost)
        if everyone(done) or iteration == _MAX_ITERATIONS:
            break
        trial = state + step
        if done.ndim:
            if 2 * np.count_nonzero(done) > len(done):
                break
            np.copyto(trial, state, where=done)
            iterations, swift = iterations + ~done, np.where(done, swift, _TOLERANCE * gain)
        else:
            iterations, swift = iterations + 1, _TOLERANCE * gain
        trial_system = problem.linearize(trial)
        trial_normal = gram(trial_system * weights)
        fall = cost - trial_normal[-1, -1]
        good = (fall > 0.2 * gain) | done
        if damping is not None or not everyone(good):
            damping = _next_damping(damping, good, done)
            worse = ~(fall >= 0)
            trial[..., worse] = state[..., worse]
            trial_system[..., worse] = system[..., worse]
            trial_normal[..., worse] = normal[..., worse]
        state, system, normal = trial, trial_system, trial_normal

    if not everyone(converged):
        step, gain = np.where(converged, step, 0.0), np.where(converged, gain, 0.0)
    information = normal[:-1, :-1]
    minimum = Minimum(
        state + step,
        inverse(information),
        information,
        system[-1] - combine(step, system[:-1]),
        abs(cost - gain),
        iterations + np.zeros(len(done), dtype=int) if done.ndim else iterations,
        converged,
    )
    if done.ndim and not everyone(done) and iteration < _MAX_ITERATIONS:
        rest = np.flatnonzero(~done)
        damping = None if damping is None else damping[rest]
        minimum.put(rest, refine(problem.take(rest), state.take(rest, -1), damping, iteration))
    return minimum


def _has_converged(gain: PerRound, swift: PerRound) -> PerRound:
    return (gain < _TOLERANCE) | ((gain < swift) & (gain < _SWIFT_TOLERANCE))


def refine_each(problem: Problem, states: list[Array]) -> list[Minimum]:
    """Descend from several starts. A small batch takes them all at once, to save on calls."""
    count = states[0].shape[-1]
    if states[0].ndim == 1 or count > _SMALL_BATCH:
        return [refine(problem, state) for state in states]
    together = refine(problem.take(np.tile(np.arange(count), len(states))), np.hstack(states))
    return [together.take(slice(i * count, (i + 1) * count)) for i in range(len(states))]


def _next_damping(damping: Any, good: PerRound, done: PerRound) -> PerRound:
    if damping is None:
        damping = 0.0
    eased = damping * 0.2 * (damping > 1e-3 * _FIRST_DAMPING)
    raised = damping * 8.0 + _FIRST_DAMPING
    return np.where(done, damping, np.where(good, eased, raised))[()]


def _damped(normal: Array, damping: PerRound) -> Array:
    """Levenberg-Marquardt damping, equal on the axes of `p` and of `v` so that none is favoured.

    The clock terms enter the model linearly, and get only enough to keep the matrix regular.
    """
    n = (len(normal) - 3) // 2
    damped = normal.copy()
    diagonal = np.einsum("ii...->i...", damped)
    for first in (0, n + 1):
        diagonal[first : first + n] += damping * (np.add.reduce(diagonal[first : first + n]) + 1e-9)
        diagonal[first + n] += damping * 1e-6 * (diagonal[first + n] + 1e-9)
    return damped
