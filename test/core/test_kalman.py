"""The scalar operations, against the textbook's dense matrices."""

import numpy as np
import pytest

from las_sdt_ros.core.belief.kalman import Filter, Row

pytestmark = pytest.mark.quick
SIZE = 7


def gaussian(seed=0):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(SIZE, SIZE))
    return rng.normal(size=SIZE), root @ root.T


def filter_of(mean, covariance):
    made = Filter()
    made.resize(len(mean))
    np.asarray(made.mean)[:], np.asarray(made.covariance)[:] = mean, covariance
    return made


def row_of(values, innovation=0.0, noise=0.0):
    row = Row()
    for index in np.flatnonzero(values).tolist():
        row.add(index, values[index])
    row.innovation, row.noise = innovation, noise
    return row


def assert_is(found, mean, covariance):
    for got, wanted in zip(found.moments(0, found.size), (mean, covariance), strict=True):
        np.testing.assert_allclose(got, wanted, atol=1e-9)


def test_scalar_updates_make_one_dense_update():
    (x, p), rng = gaussian(), np.random.default_rng(1)
    h = rng.normal(size=(5, SIZE)) * (rng.random((5, SIZE)) < 0.6)
    z, r, found = rng.normal(size=5), rng.uniform(0.1, 2, 5), filter_of(x, p)
    for i in range(5):
        found.update(row_of(h[i], z[i] - h[i] @ found.mean, r[i]))
    gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + np.diag(r))
    assert_is(found, x + gain @ (z - h @ x), p - gain @ h @ p)
    np.testing.assert_allclose(found.shift, gain @ (z - h @ x), atol=1e-9)
    np.testing.assert_allclose(found.explained, np.diag(gain @ h @ p), atol=1e-9)


@pytest.mark.parametrize("dt", [0.3, -0.3])
def test_integration_is_the_constant_velocity_model(dt):
    (x, p), f, q = gaussian(), np.eye(SIZE), np.zeros((SIZE, SIZE))
    f[1, 4] = dt
    q[np.ix_([1, 4], [1, 4])] = 2.0 * abs(dt) * np.array([[dt**2 / 3, dt / 2], [dt / 2, 1]])
    (found := filter_of(x, p)).integrate(1, 4, dt, 2.0)
    assert_is(found, f @ x, f @ p @ f.T + q)


def test_assigning_and_scaling_are_linear_maps_with_noise():
    (x, p), f = gaussian(), np.eye(SIZE)
    f[2], f[5, 5] = [1.0, 0, -2, 0, 0.5, 0, 0], 0.8
    (found := filter_of(x, p)).assign(2, row_of(f[2]), f[2] @ x, 0.3)
    found.scale(5, 0.8, 0.1)
    assert_is(found, f @ x, f @ p @ f.T + np.diag([0, 0, 0.3, 0, 0, 0.1, 0]))


def test_blending_keeps_the_moments_of_the_mixture():
    (x, p), (y, q) = gaussian(0), gaussian(1)
    (found := filter_of(x, p)).blend(filter_of(y, q), 0.25)
    mean = 0.75 * x + 0.25 * y
    second = 0.75 * (p + np.outer(x, x)) + 0.25 * (q + np.outer(y, y))
    assert_is(found, mean, second - np.outer(mean, mean))


def test_widening_afterwards_equals_a_wider_prior():
    narrow, wide = (filter_of(np.zeros(2), np.diag([first, 1.0])) for first in (0.5, 3.0))
    for each in (narrow, wide):
        each.update(row_of(np.array([1.0, 2.0]), 1.5, 0.2))
    narrow.widen(row_of(np.array([1.0, 0.0])), 0.0, 0.5, 3.0)
    assert_is(narrow, *wide.moments(0, 2))


def test_widening_several_states_equals_wider_priors():
    narrow, wide = (filter_of(np.zeros(3), np.diag([each, 1.0, each])) for each in (0.5, 3.0))
    for each in (narrow, wide):
        each.update(row_of(np.array([1.0, 2.0, -1.0]), 1.5, 0.2))
    narrow.widen_each(slice(0, 3, 2), np.zeros(2), 0.5, 3.0)
    assert_is(narrow, *wide.moments(0, 3))


def test_widening_goes_no_further_along_an_axis_that_exceeds_its_prior():
    mixture = filter_of(np.array([1.0, 1.0]), np.array([[0.9, 0.7], [0.7, 0.9]]))
    mixture.widen_each(slice(0, 2), np.zeros(2), 1.0, 2.0)
    mean, covariance = mixture.moments(0, 2)
    assert np.linalg.eigvalsh(covariance)[-1] == pytest.approx(2.0)
    assert mean == pytest.approx([2.0 / 1.6] * 2)
