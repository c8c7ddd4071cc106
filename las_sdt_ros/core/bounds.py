"""What the model predicts: measurements, the Cramér-Rao bound, and the error of a wrong aid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .inputs import Inputs
from .linalg import Array, apply, gram, identity, inverse
from .problem import Problem
from .round import DriftAid, Round, VelocityAid
from .verdict import has_full_rank


class PredictedError(NamedTuple):
    """The error of an estimator to first order, in the order of the state."""

    bias: Array  # the mean of estimate less truth
    covariance: Array

    @property
    def rmse(self) -> Array:
        """Of each element of the state."""
        return np.sqrt(self.bias**2 + np.diagonal(self.covariance, axis1=-2, axis2=-1))


def predict(round_: Round, state: ArrayLike) -> tuple[Array, Array]:
    """The TOAs and Dopplers that a receiver in `state` would measure without noise."""

    def measure(problem: Problem, states: Array) -> Array:
        problem.toa, problem.doppler = np.zeros((2, *problem.toa.shape))
        return -problem.linearize(states)[-1]

    both = _evaluate(measure, Inputs(round_), state)
    toa, doppler = np.split(both, 2, axis=-1)
    return toa, doppler


def crlb(
    round_: Round,
    state: ArrayLike,
    velocity: VelocityAid | None = None,
    drift: DriftAid | None = None,
) -> Array:
    """The inverse Fisher matrix at `state`: the least covariance of any unbiased estimator.

    Of the measurements and aids, only the sigmas and which ones are missing matter. Where they do
    not determine the state, the diagonal is infinite.
    """

    def bound(problem: Problem, states: Array) -> Array:
        return _bound(problem.linearize(states)[:-1] * problem.weights)

    return _evaluate(bound, Inputs(round_, velocity, drift), state)


def predicted_error(
    round_: Round,
    state: ArrayLike,
    velocity: VelocityAid | None = None,
    drift: DriftAid | None = None,
) -> PredictedError:
    """The error when the aids' values differ from the true `state` (the paper's section IV)."""

    def bias(problem: Problem, states: Array) -> Array:
        system = problem.linearize(states) * problem.weights
        system[-1, : 2 * len(problem.toa)] = 0.0
        return apply(_bound(system[:-1]), apply(system[:-1], system[-1]))

    return PredictedError(
        _evaluate(bias, Inputs(round_, velocity, drift), state),
        crlb(round_, state, velocity, drift),
    )


def _bound(weighted_jacobian: Array) -> Array:
    information = gram(weighted_jacobian)
    covariance = inverse(information)
    unbounded = np.where(identity(len(information), information), np.inf, 0.0)
    return np.where(has_full_rank(information, covariance), covariance, unbounded)


def _evaluate(
    function: Callable[[Problem, Array], Array], inputs: Inputs, state: ArrayLike
) -> Array:
    inputs.add("state", state, (2 * inputs.dimensions + 2,))
    with np.errstate(all="ignore"):
        if inputs.count is None:
            return function(inputs.problem(), inputs.get("state")).T
        parts = list(inputs.slices()) or [slice(0, 0)]
        return np.concatenate(
            [function(inputs.problem(p), inputs.get("state", p)).T for p in parts]
        )
