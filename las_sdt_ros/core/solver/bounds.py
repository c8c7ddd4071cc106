"""What the model predicts: measurements, the Cramér-Rao bound, and the error of a wrong aid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import Arguments, rows
from ..linalg import Array
from ..round import DriftAid, Round, VelocityAid
from ..table import DOPPLER, TOA
from .problem import Problem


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

    both = _evaluate(lambda system, _: -system[:, :, -1], Arguments(round_), state, measured=False)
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

    return _evaluate(_bound, Arguments(round_, velocity, drift), state)


def predicted_error(
    round_: Round,
    state: ArrayLike,
    velocity: VelocityAid | None = None,
    drift: DriftAid | None = None,
) -> PredictedError:
    """The error when the aids' values differ from the true `state` (the paper's section IV)."""

    inputs = Arguments(round_, velocity, drift)

    def bias(system: Array, weights: Array) -> Array:
        aids = (system * weights[:, :, None])[:, 2 * inputs.anchor_count :]
        gradient = np.einsum("kri,kr->ki", aids[:, :, :-1], aids[:, :, -1])
        return np.einsum("kij,kj->ki", _bound(system, weights), gradient)

    return PredictedError(_evaluate(bias, inputs, state), crlb(round_, state, velocity, drift))


def bound_with_priors(round_: Round, state: ArrayLike, variances: Array) -> Array:
    """As `crlb`, with a prior on each element of the state. Internal."""
    priors = np.pad(np.diag(variances**-0.5), ((0, 0), (0, 1)))

    def bound(system: Array, weights: Array) -> Array:
        rows = np.concatenate((system, np.tile(priors, (len(system), 1, 1))), axis=1)
        return _bound(rows, np.pad(weights, ((0, 0), (0, len(priors))), constant_values=1.0))

    return _evaluate(bound, Arguments(round_), state)


def _bound(system: Array, weights: Array) -> Array:
    jacobian = np.where(weights[:, :, None] > 0, system[:, :, :-1] * weights[:, :, None], 0.0)
    information, identity = jacobian.transpose(0, 2, 1) @ jacobian, np.eye(jacobian.shape[2])
    scales = information.diagonal(0, 1, 2)[:, None] ** -0.5
    scales = scales * scales.transpose(0, 2, 1)
    correlation = np.nan_to_num(information * scales, posinf=0.0, neginf=0.0)
    regular = (np.linalg.eigvalsh(correlation)[:, 0] > 1e-12)[:, None, None]
    inverse = np.linalg.inv(np.where(regular, correlation, identity)) * scales
    return np.where(regular, inverse, np.where(identity, np.inf, 0.0))


def _evaluate(
    function: Callable[[Array, Array], Array],
    inputs: Arguments,
    state: ArrayLike,
    measured: bool = True,
) -> Array:
    """A function of each round's linear system at `state`, and of its rows' weights."""
    states, problem = inputs.checked("state", state, (inputs.size,)), Problem(inputs.dimensions)
    found = []
    with np.errstate(all="ignore"):
        for part in [*inputs.parts()] or [slice(0, 0)]:
            table = inputs.table(part)
            if not measured:
                table[:, [TOA, DOPPLER]] = 0.0
            arrays = table, *inputs.aids(part), rows(part, states, inputs.size)
            found.append(function(*problem.at_each(inputs.anchor_count, *arrays)))
    return found[0][0] if inputs.count is None else np.concatenate(found)
