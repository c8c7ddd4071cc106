from dataclasses import replace

import numpy as np
import pytest
from scenes import noisy_round, paper_rounds, states_at

from las_sdt_ros.core import DriftAid, Round, VelocityAid, crlb, predicted_error, solve


@pytest.fixture(params=[2, 3])
def scene(request):
    rng, n = np.random.default_rng(0), request.param
    states = states_at(rng, rng.uniform(100, 500, (300, n)))
    return noisy_round(rng, rng.uniform(0, 600, (300, 12, n)), states, 1.0, 5.0), states, n


def is_lower(low, high):
    return (
        np.linalg.eigvalsh(high - low).min() > -1e-6 and (np.einsum("kii->k", high - low) > 0).all()
    )


def test_remark_1_doppler_lowers_the_bound(scene):
    rounds, states, _ = scene
    assert is_lower(crlb(rounds, states), crlb(replace(rounds, doppler=None), states))


def test_remark_2_an_aid_lowers_the_bound_and_a_vague_one_changes_nothing(scene):
    rounds, states, n = scene
    plain = crlb(rounds, states)
    assert is_lower(crlb(rounds, states, VelocityAid(np.zeros(n), 1.0)), plain)
    assert is_lower(crlb(rounds, states, drift=DriftAid(0.0, 1.0)), plain)
    np.testing.assert_allclose(
        crlb(rounds, states, VelocityAid(np.zeros(n), 1e12)), plain, atol=1e-6
    )


def test_remark_3_bias_grows_with_the_deviation(scene):
    rounds, states, n = scene
    none, small, large = (
        predicted_error(rounds, states, VelocityAid(states[:, n + 1 : -1] + each, 1.0)).bias
        for each in (0, 1, 3)
    )
    assert abs(none).max() < 1e-9
    assert (np.linalg.norm(small[:, :n], axis=1) > 0).all()
    np.testing.assert_allclose(large, 3 * small, atol=1e-9)


def test_the_predicted_bias_is_the_solvers():
    rounds, states = paper_rounds(np.random.default_rng(1), 50, 1e-6)
    rounds, aid = (
        replace(rounds, toa_sigma=1.0, doppler_sigma=5.0),
        DriftAid(states[:, 5] + 2, 0.25),
    )
    bias = predicted_error(rounds, states, drift=aid).bias
    np.testing.assert_allclose(solve(rounds, drift=aid).state - states, bias, atol=0.01)


def test_the_bound_is_infinite_where_rank_is_lost():
    bound = crlb(Round([(0, 0), (9, 0), (0, 9)], [0, 1, 2], 0.0, 1.0), [3, 3, 0, 0, 0, 0])
    assert np.isinf(bound.diagonal()).all()
