"""The survey's Jacobians against numerical ones, and its sparse solver against a dense one."""

import numpy as np
import pytest

from las_sdt_ros.analysis.survey.adjustment import Adjustment
from las_sdt_ros.analysis.survey.drive import Drive
from las_sdt_ros.analysis.survey.normal import Normal
from las_sdt_ros.analysis.survey.site import Priors
from las_sdt_ros.core.table import PATH_COLUMNS

pytestmark = pytest.mark.quick
ROUNDS, ANCHORS = 5, 4


@pytest.fixture(params=["track", "odometry", "neither"])
def reference(request):
    return request.param


@pytest.fixture(params=[(2, "zero"), (3, "running"), (2, "per_round")], ids=str)
def fit(request, reference):
    """At a random point, where no term is zero."""
    rng, (dimensions, clock), count = np.random.default_rng(0), request.param, ROUNDS * ANCHORS
    places, times = rng.normal(0, 5, (ANCHORS, 3)), np.arange(ROUNDS) / 2
    path = np.cumsum(rng.uniform(0, 0.2, (count, PATH_COLUMNS)), axis=0)
    drive = Drive(
        *(list("abcd"), places, dimensions, 0.5, clock, False),
        time=times,
        radio_time=times,
        tag=np.zeros(ROUNDS, int),
        arm=np.full((ROUNDS, 3), 0.2),
        stretch=np.ones(ROUNDS, int),
        travel_noise=np.full(ROUNDS, 1e-3),
        round=np.arange(count) // ANCHORS,
        anchor=np.arange(count) % ANCHORS,
        dt=np.arange(count) % ANCHORS / 50,
        toa=rng.uniform(6, 9, count),
        sigma=np.ones(count),
        **{reference: path} if reference != "neither" else {},
    )
    tape = np.array([[0, 1], [1, 3]]), np.array([4.0, 5.0]), 0.5
    made = Adjustment(drive, Priors.usual(drive, places, np.ones((ANCHORS, 3))), tape)
    made.values += rng.normal(0, 0.2, len(made.values))
    return made


def dense(rows, size):
    jacobian = np.zeros((len(rows.misfit), size))
    np.add.at(jacobian, (np.arange(len(jacobian))[:, None], rows.columns), rows.slopes)
    return jacobian


def misfits(fit, values):
    return np.concatenate([each.misfit for each in fit.rows(values)])


def test_the_slopes_are_those_of_the_misfits(fit):
    steps = 1e-6 * np.eye(len(fit.values))
    found = np.vstack([dense(each, len(steps)) for each in fit.rows(fit.values)])
    numerical = [misfits(fit, fit.values - h) - misfits(fit, fit.values + h) for h in steps]
    np.testing.assert_allclose(found, np.transpose(numerical) / 2e-6, atol=1e-6)


def test_the_band_and_its_border_solve_the_whole_system(fit):
    size, site = len(fit.values), len(fit.priors.mean)
    blocks = [each._replace(sigma=each.sigma * 0 + 1) for each in fit.rows(fit.values)]
    jacobian = np.vstack([dense(each, size) for each in blocks])
    weights = np.concatenate([each.loss(each.misfit)[1] * each.worth for each in blocks])
    inverse = np.linalg.inv(jacobian.T * weights @ jacobian)
    normal = Normal(blocks, site, size, fit.states.shape[1])
    step = inverse @ (jacobian.T * weights) @ misfits(fit, fit.values)
    np.testing.assert_allclose(normal.step(), step, rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(normal.covariance(), inverse[:site, :site], atol=1e-5)
