"""Each of the tracker's Jacobians, against numerical derivatives of its own prediction."""

import numpy as np
import pytest
from scenes import HALL, measure

from las_sdt_ros.core import Round
from las_sdt_ros.core.belief.hypotheses import Hypothesis
from las_sdt_ros.core.belief.kalman import Row
from las_sdt_ros.core.filter.observation import (
    Gaussian,
    Observation,
    Options,
    Reckoning,
    Start,
)
from las_sdt_ros.core.filter.track import Track
from las_sdt_ros.core.inputs import Arguments

pytestmark = pytest.mark.quick
STATE = np.array([11.0, 7, 1, 40, 2, -1, 0.5, 3])
DT = 0.02 * np.arange(8)


@pytest.fixture
def track():
    """With every block of states in use, and none of them zero."""
    rng = np.random.default_rng(0)
    toa, doppler = measure(HALL, DT, STATE)
    round_ = Round(HALL, DT, toa, 0.1, doppler, 0.3, rng.normal(size=(8, 3)))
    path = rng.normal(size=(9, 10)) * [0.1, 0.1, 0.1, 1, 1, 1, 0.05, 0.5, 0.01, 0]
    observation = Observation("abcdefgh", Arguments(round_).table(slice(0, 1)), 3, 0.1, DT[-1])
    observation.reckoning = Reckoning(path, np.zeros((3, 3)), 0.05, True, True)
    observation.drift, observation.height = Gaussian(3.0, 1.0), Gaussian(1.0, 0.1)
    observation.arm, observation.arm_sigma = (0.3, -0.2, 0.0), 0.3
    start = Start(STATE, np.ones(8), 0.1, 1e-4, 1e-2, 1.0, True)
    return Track(observation, start, Options(), Gaussian(1.0, 0.1))


def hypothesis(mean, covariance=0.0):
    made = Hypothesis()
    made.resize(len(mean))
    np.asarray(made.mean)[:], np.asarray(made.covariance)[:] = mean, covariance
    return made


def somewhere(track):
    mean = np.random.default_rng(1).normal(0, 0.05, track.layout.size)
    heading = track.body.heading.index
    mean[:8], mean[heading : heading + 2] = STATE + 3, (0.6, 0.8)
    mean[track.course.start :][:8] = STATE - 2
    return mean


def derivatives(function, mean):
    steps = 1e-6 * np.eye(len(mean))
    return np.array([(function(mean + each) - function(mean - each)) / 2e-6 for each in steps]).T


@pytest.mark.parametrize("name", ["toa", "doppler", "drift", "height"])
def test_a_sensors_row(track, name):
    sensor, mean = getattr(track, name), somewhere(track)
    track.course.is_set = False

    def measured(mean):
        each = hypothesis(mean)
        assert track.course.measure(sensor, 0, 0.0, each)
        return each.row

    row, dense = measured(mean), np.zeros(len(mean))
    np.add.at(dense, row.indices[: row.count], row.values[: row.count])
    numerical = derivatives(lambda x: -measured(x).innovation, mean)
    np.testing.assert_allclose(dense, numerical, atol=1e-6)


@pytest.mark.parametrize(
    "step",
    [
        lambda track, each: track.body.advance(each, 3, 0.02),
        lambda track, each: track.body.heading.turn(each, 0.3, 0.1),
        lambda track, each: track.body.arm.shift(each, 2, 1.0),
        lambda track, each: track.clock.advance(each, 1, 0.3),
        lambda track, each: track.paths.predict(each, 2.0),
        lambda track, each: track.course.to_map(each),
    ],
    ids=["odometry", "gyro", "arm", "clock", "paths", "scale"],
)
def test_a_step_carries_the_covariance_by_its_jacobian(track, step):
    def after(mean, covariance=0.0):
        step(track, each := hypothesis(mean, covariance))
        return each.moments(0, each.size)

    mean = somewhere(track)
    root = np.random.default_rng(2).normal(0, 0.1, (len(mean), len(mean)))
    jacobian, prior = derivatives(lambda x: after(x)[0], mean), root @ root.T
    assert not np.allclose(jacobian, np.eye(len(mean)), atol=1e-3)
    carried = after(mean, prior)[1] - after(mean)[1]
    np.testing.assert_allclose(carried, jacobian @ prior @ jacobian.T, atol=1e-6)


def test_odometry_moves_the_base_along_its_heading_and_swings_the_antenna(track):
    mean, path = np.zeros(track.layout.size), np.asarray(track.body.wheels.path)
    mean[track.body.heading.index + 1] = 1.0
    track.body.advance(each := hypothesis(mean), 3, 0.02)
    arms = (0.3 - 0.2j) * np.exp(1j * path[:, 6])
    step = 1j * np.diff(path[:, 0] + 1j * path[:, 1] + arms)[3]
    velocity = 1j * (complex(*path[4, 3:5]) + 1j * path[4, 7] * arms[4])
    rise, climb = path[4, 2] - path[3, 2], path[4, 5]
    expected = step.real, step.imag, rise, 0, velocity.real, velocity.imag, climb
    assert each.moments(0, 7)[0] == pytest.approx(expected)


def test_a_row_that_overflows_becomes_nan_and_harms_nothing():
    row = Row()
    for index in range(40):
        row.add(index, 1.0)
    assert (row.count, row.innovation, row.noise) == (16, 0.0, 0.0)
    assert np.isnan(row.values[0])


def test_lasting_errors_keep_their_variance_as_they_age(track):
    each, at = hypothesis(np.zeros(track.layout.size)), track.paths.index(0)
    settled = track.paths.delay, track.paths.multipath
    each.reset(at, 0.0, settled[0])
    each.reset(at + 1, 0.0, settled[1])
    track.paths.predict(each, 3.0)
    assert each.moments(at, at + 2)[1].diagonal() == pytest.approx(settled)


def test_the_course_of_a_round_passes_through_both_of_its_ends(track):
    mean, course = somewhere(track), track.course
    for is_end, dt in ((False, 0.0), (True, course.span)):
        at = mean.copy()
        at[:8] = mean[:8] if is_end else mean[course.start :][:8]
        course.is_set = False
        course.measure(track.toa, 2, dt, plain := hypothesis(at))
        course.follow(hypothesis(mean))
        course.measure(track.toa, 2, dt, along := hypothesis(at))
        assert along.row.innovation == pytest.approx(plain.row.innovation, abs=1e-9)


def test_odometrys_noise_is_turned_into_the_map(track):
    noise, observation = np.array([[4.0, 1, 0], [1, 2, 0], [0, 0, 3]]), Observation("", DT, 3, 1, 0)
    observation.reckoning = Reckoning(np.zeros((9, 10)), noise, 0.05, True, True)
    track.body.wheels.take(observation, 0.1)
    track.body.advance(each := hypothesis(somewhere(track)), 3, 0.02)
    turn = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]])
    np.testing.assert_allclose(each.moments(4, 7)[1], turn @ noise @ turn.T, atol=1e-9)
