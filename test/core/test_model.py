import numpy as np
import pytest
from scenes import measure

from las_sdt_ros.core import Round, predict
from las_sdt_ros.core.inputs import Arguments
from las_sdt_ros.core.model import transition
from las_sdt_ros.core.solver.problem import Problem

pytestmark = pytest.mark.quick


def scene(n, height):
    rng = np.random.default_rng(n)
    anchors, velocities = rng.uniform(-50, 50, (2, 6, 3 if height else n))
    return Round(
        anchors, rng.uniform(0, 0.4, 6), 0.0, 1.0, 0.0, 1.0, velocities, height
    ), rng.uniform(-9, 9, 2 * n + 2)


CASES = pytest.mark.parametrize(("n", "height"), [(2, None), (3, None), (2, 1.5)])


@CASES
def test_the_jacobian_is_the_numerical_derivative(n, height):
    round_, state = scene(n, height)
    steps = 1e-5 * np.eye(len(state))
    numerical = (
        np.hstack(predict(round_, state + steps)) - np.hstack(predict(round_, state - steps))
    ) / 2e-5
    (problem := Problem(n)).load(Arguments(round_).table(slice(0, 1)), 0, 6)
    np.testing.assert_allclose(problem.at(state)[:, :-1].T, numerical, atol=1e-7)


@CASES
def test_doppler_is_the_time_derivative_of_toa(n, height):
    round_, state = scene(n, height)

    def toa(shift):
        anchors = round_.anchors + shift * round_.anchor_velocities
        return predict(Round(anchors, round_.dt + shift, 0.0, 1.0, antenna_height=height), state)[0]

    np.testing.assert_allclose(
        predict(round_, state)[1], (toa(1e-5) - toa(-1e-5)) / 2e-5, atol=1e-6
    )


def test_predictions_match_an_independent_model():
    round_, state = scene(3, None)
    expected = measure(round_.anchors, round_.dt, state, round_.anchor_velocities)
    np.testing.assert_allclose(predict(round_, state), expected, atol=1e-9)


def test_two_steps_of_the_motion_model_equal_one_long_step():
    np.testing.assert_allclose(transition(6, 0.3) @ transition(6, 0.2), transition(6, 0.5))
