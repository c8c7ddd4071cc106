import math
import sys

import numpy as np
import pytest
from driving import ANCHORS, MODES, Drive, circling, localize, run
from scenes import SQUARE, nees, rms

from las_sdt_ros.core import Round, VelocityAid, crlb
from las_sdt_ros.pipeline.calibrator import make_calibrator
from las_sdt_ros.pipeline.events import SECOND, Calibration, InitialPose, Link
from las_sdt_ros.pipeline.frames.geometry import yaw_quaternion
from las_sdt_ros.pipeline.settings import Settings

ARM = (0.72, 0.54, 0.0)
MOUNT = [
    Link("mast", "antenna", (0.54, -0.22, 0.0), yaw_quaternion(0)),
    Link("base_link", "mast", (0.5, 0.0, 0.0), yaw_quaternion(math.pi / 2)),
]


def yaw_error(estimate, truth):
    return math.remainder(
        2 * math.atan2(*estimate.pose.angular[2:]) - truth[estimate.stamp][1], math.tau
    )


def place_error(estimate, truth):
    error = complex(*estimate.pose.linear[:2]) - truth[estimate.stamp][0]
    return error.real, error.imag


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("yaw_drift", [0.0, 0.001])
def test_the_heading_is_learnt_and_followed(mode, yaw_drift):
    events, truth = circling(120, math.radians(130), ARM, yaw_drift)
    estimates = localize(MOUNT + events, mode=mode)
    first, settled = estimates[0], estimates[75:]
    assert first.valid
    assert first.map_to_odom is None
    assert (first.pose.angular, first.pose.covariance[5, 5]) == ((0, 0, 0, 1), 1e3)
    assert np.hypot(*place_error(first, truth)) < 3 * math.sqrt(first.pose.covariance[0, 0])
    assert np.mean([each.fix.estimator == "LAS-SDT-v" for each in settled]) > 0.98
    assert rms([place_error(each, truth) for each in settled]) < 0.12
    for each in settled:
        assert abs(yaw_error(each, truth)) < min(
            math.radians(2), 4 * math.sqrt(each.pose.covariance[5, 5])
        )
        linear, _, covariance = each.body_twist
        assert (abs(linear - (2, 0, 0)) < 4.5 * np.sqrt(covariance.diagonal()[:3])).all()
        (x, y, _), yaw = each.map_to_odom
        assert complex(x, y) + np.exp(1j * yaw) * truth[each.stamp][2] == pytest.approx(
            complex(*each.pose.linear[:2])
        )


def test_an_initial_pose_seeds_the_heading_and_a_wrong_seed_is_let_go():
    events, truth = circling(20, 2.0, (0, 0))
    for seed, at in ((0.0, 0), (2.5, -1)):
        estimates = localize(
            [InitialPose("map", (300.0, 280.0, 0.0), yaw_quaternion(seed), 0.01), *events]
        )
        assert estimates[0].has_heading
        assert abs(yaw_error(estimates[at], truth)) < 0.04


@pytest.mark.parametrize("mode", MODES)
def test_a_wild_stamp_keeps_the_heading_and_a_loop_clears_it(mode):
    events, truth = circling(12, 2.0, (0, 0))
    for wild in (0, 2**60):
        damaged = [
            *events[:-10],
            events[-10]._replace(stamp=wild),
            events[-9]._replace(stamp=wild),
            *events[-8:],
        ]
        assert abs(yaw_error(localize(damaged, mode=mode)[-1], truth)) < 0.04
    estimates = localize(events * 2, mode=mode)
    assert all(each.valid for each in estimates)
    assert [estimates[i].has_heading for i in (29, 30, 59)] == [True, False, True]


def test_the_twist_and_its_covariance_are_rotated_into_the_map():
    drive = Drive()
    sample = drive.odometry(
        frame="odom",
        orientation=yaw_quaternion(1.0),
        twist_covariance=np.diag([1e-4, 0.04, 1, 1, 1, 1]).ravel().tolist(),
    )
    (estimate,) = localize(
        [sample, drive.round()], heading__estimate=False, heading__odom_yaw=math.pi / 2 - 1
    )
    round_ = Round(SQUARE, 0.05 * np.arange(8), 0.0, 0.1, 0.0, 0.5)
    expected = crlb(round_, drive.truth[0], VelocityAid([2, 1], np.diag([0.04, 1e-4])))
    np.testing.assert_allclose(estimate.fix.covariance, expected, rtol=0.02, atol=1e-5)
    assert estimate.fix.velocity[1] == pytest.approx(1, abs=0.01)


def test_odometry_is_matched_by_stamp():
    drive = Drive()
    wrong = [
        drive.odometry((9.0, 9.0), stamp=drive.stamp + shift * SECOND // 10)
        for shift in (-1, 4, 5, 10**7)
    ]
    (estimate,) = localize([wrong[0], drive.odometry(), *wrong[1:], drive.round()])
    assert estimate.fix.estimator == "LAS-SDT-v"


@pytest.mark.parametrize(
    ("changes", "estimator", "words"),
    [
        ({"twist_covariance": [0.0] * 36}, "LAS-SDT-v", ""),
        (
            {"twist_covariance": np.diag([0.01, 0.01, *[sys.float_info.max] * 4]).ravel().tolist()},
            "LAS-SDT-v",
            "",
        ),
        (
            {
                "linear": (1.0, 77.0, 0.0),
                "twist_covariance": np.diag([0.01, 1e9, 0, 0, 0, 0]).ravel().tolist(),
            },
            "LAS-SDT-v",
            "",
        ),
        ({"linear": (math.nan, 0.0, 0.0)}, "LAS-SDT", "corrupt twist"),
        ({"orientation": (0.0,) * 4}, "LAS-SDT", "zero quaternion"),
        ({"stamp": 0}, "LAS-SDT", "stale"),
        ({"linear": (-5.0, 3.0, 0.0)}, "LAS-SDT", "contradicts"),
    ],
)
@pytest.mark.parametrize("mode", MODES)
def test_odd_odometry(mode, changes, estimator, words):
    drive = Drive()
    # Wheels that measure no sideways speed are taken to allow none.
    drive.state[3] *= changes.get("linear") != (1.0, 77.0, 0.0)
    estimates = localize(
        [each for _ in range(3) for each in (drive.odometry(**changes), drive.round())], mode=mode
    )
    assert (estimates[-1].fix.estimator, bool(estimates[-1].reason)) == (estimator, bool(words))
    assert words in estimates[-1].reason
    assert abs(drive.errors(estimates)[:, 3:5]).max() < 0.8


@pytest.mark.parametrize("mode", MODES)
def test_odometry_aids_only_once_the_heading_is_known(mode):
    drive = Drive(doppler_sigma=15.0, slot=0.002)
    events = [each for _ in range(200) for each in (drive.odometry(frame="odom"), drive.round())]
    estimates = localize(events, mode=mode)
    assert (estimates[2].fix.estimator, estimates[-1].fix.estimator) == ("LAS-SDT", "LAS-SDT-v")
    assert "heading is not known" in estimates[2].reason


def test_standing_still_is_an_aid_at_any_heading():
    drive = Drive(state=np.array([250, 200, 0, 0, 0, 30.0]))
    (estimate,) = localize([drive.odometry(frame="odom"), drive.round()])
    assert (estimate.fix.estimator, estimate.has_heading) == ("LAS-SDT-v", False)


def test_a_calibration_ages_and_expires():
    drive = Drive(doppler_sigma=50.0, slot=1e-4)
    broadcast = drive.round()
    for age, variance in ((0, 0.01), (8, 0.01 + 8 * 0.25)):
        (estimate,) = localize(
            [Calibration(broadcast.stamp - age * SECOND, 3000.0, 0.01), broadcast]
        )
        assert estimate.fix.covariance[5, 5] == pytest.approx(variance, rel=0.02)
    (estimate,), localizer = run(
        [Calibration(broadcast.stamp - 301 * SECOND, 3000.0, 0.01), broadcast]
    )
    assert (estimate.fix.estimator, localizer.commentary.no_drift_aid) == (
        "LAS-SDT",
        "the calibration is stale",
    )


def test_the_state_can_be_reported_at_the_rounds_end():
    drive = Drive(sigma=0.001, doppler_sigma=0.005)
    broadcast = drive.round()
    (estimate,) = localize([broadcast], report_at="end")
    assert estimate.stamp == broadcast.stamp + 350_000_000
    np.testing.assert_allclose(
        [*estimate.pose.linear, estimate.clock[0][0]],
        [250.7, 200.35, 0, 1e8 + 1050],
        rtol=0,
        atol=0.01,
    )


def test_the_calibrator_is_honest_and_speaks_only_at_rest():
    drive, found, truth = Drive(drift_wander=0.5, state=np.array([250, 200, 0, 0, 0, 3e3])), [], {}
    calibrator = make_calibrator(Settings(dimensions=2), ANCHORS, found.append)
    for i in range(420):
        drive.state[3] = 1.0 * (i >= 400)
        truth[drive.stamp] = drive.state[5] if i < 400 else None
        calibrator.feed(drive.odometry(frame="odom"))
        calibrator.feed(drive.round())
    assert len(found) > 150
    errors = np.array([[each.drift - truth[each.stamp]] for each in found])
    assert 0.75 < nees(errors, np.array([[[each.variance]] for each in found])).mean() < 1.3
