"""Random rounds for the tests, from a model written apart from the one under test."""

from dataclasses import replace

import numpy as np

from las_sdt_ros.core import Round

LIGHT = 299_792_458.0
SQUARE = 300.0 * np.array([(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)])
HALL = np.array(
    [
        (0, 0, 0.5),
        (30, 20, 0.5),
        (30, 0, 6),
        (0, 20, 6),
        (15, 0, 0.5),
        (15, 20, 6),
        (0, 10, 3),
        (30, 10, 3),
    ]
)


def measure(anchors, dt, state, anchor_velocities=0.0):
    n = anchors.shape[-1]
    p, b, v, k = np.split(np.asarray(state, dtype=float), [n, n + 1, 2 * n + 1], axis=-1)
    r = anchors - p[..., None, :] - v[..., None, :] * dt[..., None]
    distance = np.linalg.norm(r, axis=-1)
    closing = np.sum(r * (anchor_velocities - v[..., None, :]), axis=-1)
    return distance + b + k * dt, closing / distance + k


def states_at(rng, positions, speed=50.0, propagation=LIGHT):
    count, n = positions.shape
    direction = rng.normal(size=(count, n))
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    return np.column_stack(
        [
            positions,
            rng.uniform(-1, 1, count) * propagation,
            direction * rng.uniform(0, speed, (count, 1)),
            rng.uniform(-20e-6, 20e-6, count) * propagation,
        ]
    )


def noisy_round(rng, anchors, states, toa_sigma, doppler_sigma, slot=0.05):
    dt = slot * np.arange(anchors.shape[-2])
    toa, doppler = measure(anchors, dt, states)
    toa = toa + rng.normal(0, toa_sigma, toa.shape)
    doppler = doppler + rng.normal(0, doppler_sigma, toa.shape)
    return Round(anchors, dt, toa, toa_sigma, doppler, doppler_sigma)


def paper_rounds(rng, count, sigma, outside=False):
    if outside:
        grid = np.mgrid[-100:701:100, -100:701:100].reshape(2, -1).T
        grid = grid[np.abs(grid - 300).max(axis=1) == 400]
    else:
        grid = np.mgrid[100:501:100, 100:501:100].reshape(2, -1).T
    states = states_at(rng, rng.choice(grid, count))
    return noisy_round(rng, SQUARE, states, sigma, 5 * sigma), states


def one_of(rounds, i):
    return replace(rounds, toa=rounds.toa[i], doppler=rounds.doppler[i])


def rms(errors):
    errors = np.asarray(errors)
    return np.sqrt(np.sum(errors**2) / len(errors))


def nees(errors, covariances):
    errors = np.asarray(errors)
    return np.sum(errors * np.linalg.solve(covariances, errors[..., None])[..., 0], axis=-1)
