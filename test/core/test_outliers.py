from dataclasses import replace

import numpy as np
import pytest
from scenes import HALL, nees, noisy_round, paper_rounds, rms, states_at

from las_sdt_ros.core import DriftAid, VelocityAid, solve


@pytest.mark.parametrize(("faults", "limit"), [(0, 1.03), (1, 1.10), (2, 1.25)])
def test_nearly_as_good_as_being_told_the_bad_anchors(faults, limit):
    rng = np.random.default_rng(faults)
    rounds, states = paper_rounds(rng, 600, 1.0)
    bad = np.argsort(rng.random((600, 8))) < faults
    fix = solve(
        replace(rounds, toa=rounds.toa + bad * rng.uniform(10, 100, bad.shape)),
        reject_outliers=True,
    )
    told = solve(replace(rounds, toa=np.where(bad, np.nan, rounds.toa)))
    assert fix.valid.mean() >= 0.98
    assert rms((fix.state - states)[fix.valid, :2]) <= limit * rms((told.state - states)[:, :2])
    assert np.mean((fix.toa_used == ~bad).all(axis=1)) > 0.95


def test_toa_and_doppler_faults_are_excluded_separately_among_thirty_anchors():
    rng = np.random.default_rng(3)
    states = states_at(rng, rng.uniform(100, 500, (20, 2)))
    rounds = noisy_round(rng, rng.uniform(0, 600, (30, 2)), states, 1.0, 1.0, 0.01)
    rounds.toa[:, [1, 5, 9, 20, 21]] += [15, 1000, 40, 300, 60]
    rounds.doppler[:, [2, 5]] += [-50, 400]
    fix = solve(rounds, reject_outliers=True)
    assert fix.valid.all()
    assert list(np.flatnonzero(fix.toa_used.mean(axis=0) < 0.9)) == [1, 5, 9, 20, 21]
    assert list(np.flatnonzero(fix.doppler_used.mean(axis=0) < 0.9)) == [2, 5]


@pytest.mark.parametrize(
    ("velocity_error", "drift_error", "estimator"), [(8, 0, "LAS-SDT-k"), (0, 8, "LAS-SDT-v")]
)
def test_an_aid_that_the_radio_contradicts_is_rejected(velocity_error, drift_error, estimator):
    rounds, states = paper_rounds(np.random.default_rng(4), 50, 0.1)
    aids = (
        VelocityAid(states[:, 3:5] + (velocity_error, 0), 0.01),
        DriftAid(states[:, 5] + drift_error, 0.01),
    )
    fix = solve(rounds, None, *aids, reject_outliers=True)
    assert set(fix.estimator) == {estimator}
    assert abs(fix.state - states)[:, :2].max() < 0.6


def test_noise_three_times_the_stated_widens_the_covariance():
    rounds, states = paper_rounds(np.random.default_rng(5), 300, 3.0)
    fix = solve(replace(rounds, toa_sigma=1.0, doppler_sigma=5.0), reject_outliers=True)
    assert fix.valid.mean() > 0.97
    # It would be 18 at the stated noise.
    assert nees((fix.state - states)[fix.valid, :2], fix.covariance[fix.valid, :2, :2]).mean() < 4.5


def test_a_fault_among_four_anchors_is_noticed_but_never_pinned_on_one():
    rng = np.random.default_rng(6)
    rounds = noisy_round(
        rng, HALL[:4, :2], states_at(rng, rng.uniform(5, 15, (150, 2)), 2.0), 0.1, 15.0, 0.002
    )
    rounds.toa[:, 1] += rng.uniform(3, 10, 150)
    assert not solve(rounds, reject_outliers=True).valid.any()
