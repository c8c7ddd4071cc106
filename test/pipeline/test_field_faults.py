"""What real radios and wheels do, from the simulator's own physics, over several seeds."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import MODES, Drive, localize
from scenes import rms
from simulated import START, SimulatedRun, pooled
from sites import Trial

from las_sdt_ros.pipeline.events import SECOND
from las_sdt_ros.sim.path import follow

SEEDS = range(3)
HALL = Trial().scene
KIT = replace(HALL, anchors=HALL.anchors[:6], period=0.1)
LEVEL = replace(KIT, anchors=((0, 0, 2.5), (30, 20, 2.5), (30, 0, 2.5), (0, 20, 2.5)))


def ranging(scene=KIT, duration=40.0, **faults):
    return Trial(scene, {"two_way": True} | faults, duration=duration)


def runs(trial, mode="tracking", **settings):
    """For each seed: the run, its estimates, and all that was warned of at the end."""
    for seed in SEEDS:
        run, estimates = SimulatedRun(trial, seed), []
        localizer = run.localize(mode, estimates.append, **settings)
        yield run, estimates, "; ".join(localizer.commentary.warnings)


def assert_warns(warnings, words):
    """Of nothing at all, if there are no words."""
    assert words in warnings if words else not warnings


def scored(trial, mode="tracking", words=None, **settings):
    results = []
    for run, estimates, warnings in runs(trial, mode, **settings):
        assert_warns(warnings, words)
        results.append(run.compare(estimates))
    return pooled(results)


@pytest.mark.parametrize(
    ("faults", "rmse", "coverage", "words"),
    [
        ({"no_answer": 0.0, "packet_loss": 0.3}, 0.08, 0.93, None),
        ({"no_answer": -1.0, "packet_loss": 0.3}, 0.08, 0.93, None),
        ({"no_answer": 655.35, "packet_loss": 0.3}, 0.08, 0.93, None),
        ({"frozen_time": 15.0}, 0.1, 0.93, "only repeat: A0"),
        ({"polls": 5, "round_rate": 50.0}, 0.11, 0.85, None),
        ({"resolution": 0.1, "still_time": 30.0}, 0.07, 0.93, None),
        ({"warm_up": 1.0}, 0.08, 0.85, "m long"),
        ({"warm_up": -0.7}, 0.08, 0.85, "m short"),
        ({"body_shadow": 0.4}, 0.22, 0.8, None),
    ],
    ids=str,
)
def test_a_ranging_kits_faults(faults, rmse, coverage, words):
    result = scored(ranging(**faults), words=words)
    assert result.availability >= 0.95
    assert result.errors.sigma / 1.9 <= rms(result.errors.horizontal) <= rmse
    assert result.errors.coverage >= coverage
    assert np.mean(result.sigmas > 6) <= 0.01


def test_a_toa_of_zero_is_a_measurement_when_the_clock_runs():
    drive = Drive()
    drive.state[2] = -math.hypot(*drive.state[:2])
    round_ = drive.round(noise=0.0)
    round_.receptions[0] = round_.receptions[0]._replace(toa=0.0)
    assert localize([round_])[0].fix.toa_used.all()


def test_rounds_that_are_each_somewhere_else_give_snapshots():
    drive, rounds = Drive(), []
    for _ in range(100):
        drive.state[:3] = *drive.rng.uniform(100, 500, 2), drive.rng.uniform(-1e8, 1e8)
        rounds.append(drive.round())
    estimates = localize(rounds)
    valid = [each.valid for each in estimates]
    assert sum(valid) >= 98
    assert rms(drive.errors(estimates)[valid, :2]) < 0.2


@pytest.mark.parametrize("mode", MODES)
def test_level_anchors_give_a_place_and_an_honest_height(mode):
    result = scored(replace(ranging(LEVEL, 20.0), dimensions=3), mode, "max_height")
    errors = result.errors
    assert result.availability >= 0.85
    assert errors.sigma / 1.9 <= rms(errors.horizontal) <= (0.12 if mode == "tracking" else 0.17)
    assert np.mean(errors.position[:, 2] ** 2 > 9 * errors.covariance[:, 2, 2]) <= 0.02


def test_a_climb_through_the_anchors_plane_keeps_the_height_honest():
    lift = {"halt": "lift", "halt_time": 10.0, "halt_duration": 15.0}
    result = scored(replace(ranging(LEVEL, 40.0, **lift), dimensions=3), words="max_height")
    errors = result.errors
    assert result.availability >= 0.9
    assert errors.sigma / 1.9 <= rms(errors.horizontal) <= 0.12
    assert np.mean(errors.position[:, 2] ** 2 > 36 * errors.covariance[:, 2, 2]) <= 0.02


def test_rounds_do_not_wait_for_anchors_that_are_off():
    faults = {"free_clocks": True, "dead_anchors": 3, "round_rate": 10.0}
    result = scored(Trial(faults=faults, duration=20.0), "snapshot")
    assert len(result.sigmas) >= 150 * len(SEEDS)
    assert rms(result.errors.horizontal) <= 0.2


def test_the_track_carries_into_a_room_with_a_time_base_of_its_own():
    corners = [(x, y, 2.5 + y / 20) for x in (0, 13, 17, 30) for y in (0, 20)]
    faults = {"free_clocks": True, "wall": True, "round_rate": 10.0}
    for run, estimates, _ in runs(Trial(replace(HALL, anchors=tuple(corners)), faults)):
        errors = run.compare(estimates).errors
        assert np.diff(errors.time).max() <= 1.0
        assert errors.time[-1] > 29
        assert errors.horizontal[errors.time > 2].max() <= 0.5


def headings(run, estimates):
    """From 10 s on: the share that is known, and the errors in degrees and in sigmas."""
    late = [each for each in estimates if each.stamp > START + 10 * SECOND and each.valid]
    known = [each for each in late if each.has_heading]
    times = np.array([each.stamp - START for each in known]) / SECOND
    true = follow(run.trial.scene, run.trial.scenario(0), times).yaw
    found = np.array([2 * math.atan2(*each.pose[1][2:]) for each in known])
    variances = np.array([each.yaw.variance for each in known])
    errors = np.angle(np.exp(1j * (found - true)))
    return len(known) / len(late), np.degrees(errors), errors / np.sqrt(variances)


@pytest.mark.parametrize(
    ("faults", "duration", "known", "degrees", "words"),
    [
        ({"turn_scale": 1.3}, 60, 0.95, 5, "turns 1.3"),
        ({"turn_scale": 0.8}, 60, 0.95, 5, "times as far"),
        ({"halt_duration": 120.0, "gyro_drift": 2e-4, "round_rate": 2.0}, 150, 0.9, 3, "gyro"),
        ({"halt": "stuck", "halt_duration": 10.0}, 50, 0.85, 5, None),
        ({"halt": "reversing", "halt_duration": 15.0, "unsigned_speed": True}, 32, 0.8, 5, "sign"),
    ],
    ids=str,
)
def test_wheels_that_mislead_do_not_cost_the_heading(faults, duration, known, degrees, words):
    for run, estimates, warnings in runs(ranging(KIT, duration, odometry=True, **faults)):
        share, errors, sigmas = headings(run, estimates)
        assert share >= known
        assert rms(errors) <= degrees
        assert np.mean(abs(sigmas) > 6) <= 0.03
        assert rms(sigmas) >= 0.15
        assert_warns(warnings, words)


def test_a_heading_allows_for_either_side_of_a_line_of_anchors():
    wall = replace(KIT, anchors=((0, 6, 2.5), (10, 5.95, 2.5), (20, 6, 2.5), (30, 6.04, 2.5)))
    for run, estimates, warnings in runs(ranging(wall, 60.0, odometry=True)):
        assert_warns(warnings, "along one wall")
        assert run.compare(estimates).sigmas.max() < 6
        assert np.mean(abs(headings(run, estimates)[2]) > 6) <= 0.01


def test_planar_odometry_says_nothing_of_a_lift():
    lift = {"odometry": True, "halt": "lift", "halt_time": 10.0, "halt_duration": 15.0}
    errors = scored(replace(ranging(KIT, 35.0, **lift), dimensions=3)).errors
    assert (
        np.sqrt(np.median(errors.covariance[:, 2, 2])) / 1.9 <= rms(errors.position[:, 2]) <= 0.25
    )
    assert np.mean(errors.position[:, 2] ** 2 > 36 * errors.covariance[:, 2, 2]) <= 0.01
