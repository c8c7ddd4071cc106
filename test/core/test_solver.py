from dataclasses import replace

import numpy as np
import pytest
from scenes import (
    HALL,
    LIGHT,
    SQUARE,
    measure,
    nees,
    noisy_round,
    one_of,
    paper_rounds,
    rms,
    states_at,
)

from las_sdt_ros.core import DriftAid, Round, VelocityAid, crlb, solve

PARTS = (slice(0, 2), slice(2, 3), slice(3, 5), slice(5, 6))


@pytest.mark.parametrize("sigma", [0.1, 1.0, 10.0])
@pytest.mark.parametrize(
    "estimator", ["LAS-SDT", "LAS-SDT-v", "LAS-SDT-k", "LAS-SDT-vk", "LSPM-UVD"]
)
def test_each_estimator_is_at_its_bound_with_an_honest_covariance(estimator, sigma):
    rng = np.random.default_rng(1)
    rounds, states = paper_rounds(rng, 5000, sigma)
    aids = {}
    if "v" in estimator:
        aids["velocity"] = VelocityAid(rng.normal(states[:, 3:5], sigma), sigma**2 * np.eye(2))
    if "k" in estimator:
        aids["drift"] = DriftAid(rng.normal(states[:, 5], sigma / 2), sigma**2 / 4)
    if estimator == "LSPM-UVD":
        rounds = replace(rounds, doppler=None)
    fix = solve(rounds, **aids)
    errors, bound = fix.state - states, np.sqrt(crlb(rounds, states, **aids).diagonal(0, 1, 2))
    assert fix.valid.mean() > 0.999
    assert set(fix.estimator) == {estimator}
    for part in PARTS:
        assert rms(errors[:, part]) == pytest.approx(rms(bound[:, part]), rel=0.05)
    assert nees(errors, fix.covariance).mean() == pytest.approx(6, rel=0.07)


def hard_scene(name, rng, count=4000):
    if name == "outside":
        return paper_rounds(rng, count, 10.0, outside=True)
    if name == "five anchors":
        states = states_at(rng, rng.uniform(100, 500, (count, 2)))
        return noisy_round(rng, rng.uniform(0, 600, (count, 5, 2)), states, 1.0, 5.0), states
    places = rng.uniform((1, 1, 0.2), (29, 19, 3), (count, 3))
    if name == "radio hall":
        states = states_at(rng, places, 2.0)
        return noisy_round(rng, HALL, states, 0.1, 15.0, 0.002), states
    states = states_at(rng, places, 2.0, 343.0)
    return noisy_round(rng, HALL, states, 0.03, 0.05, 0.1), states


@pytest.mark.parametrize("name", ["outside", "five anchors", "radio hall", "acoustic hall"])
def test_no_guess_does_as_well_as_the_truth(name):
    rounds, states = hard_scene(name, np.random.default_rng(2))
    assert np.mean(solve(rounds).chi_square < solve(rounds, states).chi_square + 0.01) >= 0.995


def test_a_batch_equals_its_rounds_alone_even_beside_a_hopeless_one():
    rounds, _ = paper_rounds(np.random.default_rng(3), 20, 1.0, outside=True)
    rounds.toa[4], rounds.toa[5, :2], rounds.doppler[6] = np.nan, np.inf, np.nan
    fix = solve(rounds)
    assert list(np.flatnonzero(~fix.valid)) == [4]
    assert fix.reason[4] == "too few measurements"
    for i in np.flatnonzero(fix.valid):
        np.testing.assert_allclose(fix.state[i], solve(one_of(rounds, i)).state, rtol=0, atol=1e-3)


@pytest.mark.parametrize(("scale", "origin"), [(0.01, 0.0), (1.0, 5.3e6), (4e4, 0.0)])
def test_exact_measurements_give_the_state_at_any_scale(scale, origin):
    anchors, dt = SQUARE * scale + origin, np.array([0, 0.01, 0.03, 0.1, 0.11, 0.2, 0.3, 0.31])
    state = np.array([200 * scale + origin, 350 * scale + origin, -LIGHT, 1, -2, 20e-6 * LIGHT])
    toa, doppler = measure(anchors, dt, state)
    fix = solve(Round(anchors, dt, toa, np.linspace(0.05, 0.2, 8), doppler, 0.5))
    assert fix.valid
    np.testing.assert_allclose(
        np.r_[fix.position, fix.clock_offset, fix.velocity, fix.clock_drift],
        state,
        rtol=0,
        atol=1e-3,
    )


def test_moving_anchors_above_a_known_antenna_height():
    velocities, dt = np.random.default_rng(4).normal(0, 3, (8, 3)), 0.05 * np.arange(8)
    toa, doppler = measure(HALL, dt, [10, 7, 1.2, 500, 1, 0.5, 0, 30], velocities)
    fix = solve(Round(HALL, dt, toa, 0.1, doppler, 0.1, velocities, antenna_height=1.2))
    np.testing.assert_allclose(fix.state, [10, 7, 500, 1, 0.5, 30], atol=1e-4)


def test_a_far_guess_does_not_run_away():
    rounds, states = paper_rounds(np.random.default_rng(5), 200, 1.0)
    fix = solve(rounds, initial=[1e5, -1e5, 0, 0, 0, 0])
    assert fix.valid.all()
    assert abs(fix.position - states[:, :2]).max() < 6


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"anchors": np.ones((8, 4))}, "anchors must be"),
        ({"toa": np.ones(7)}, "toa has shape"),
        ({"doppler_sigma": None}, "doppler_sigma"),
    ],
)
def test_wrong_shapes_are_named(changes, words):
    with pytest.raises(ValueError, match=words):
        solve(replace(paper_rounds(np.random.default_rng(0), 2, 1.0)[0], **changes))
