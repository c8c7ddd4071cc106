"""Random rounds as in the paper's section V, and its Algorithm 1 as printed."""

from typing import NamedTuple

import numpy as np

from ..core import Round, predict
from ..core.inputs import Arguments
from ..core.linalg import Array
from ..core.solver.problem import Problem
from ..sim.scenes import SCENES

SCENE = SCENES["paper"]
ANCHORS = np.array(SCENE.anchors)[:, :2]
_GRID = np.mgrid[-100:701:100, -100:701:100].reshape(2, -1).T.astype(float)
_RING = abs(_GRID - 300).max(axis=1)
INSIDE, OUTSIDE = _GRID[_RING <= 200], _GRID[_RING == 400]


class Trials(NamedTuple):
    rounds: Round
    states: Array


def directions(rng: np.random.Generator, count: int) -> Array:
    angles = rng.uniform(0, 2 * np.pi, count)
    return np.column_stack((np.cos(angles), np.sin(angles)))


def draw(
    rng: np.random.Generator,
    count: int,
    toa_sigma: float,
    doppler_ratio: float = 5.0,
    places: Array = INSIDE,
    anchors: Array = ANCHORS,
) -> Trials:
    """Up to 50 m/s in any direction, a clock offset of up to 1 s, and a drift of up to 20 ppm."""
    clock = rng.uniform(-1, 1, (count, 2)) * (1.0, 20e-6) * SCENE.propagation_speed
    velocity = directions(rng, count) * rng.uniform(0, 50, (count, 1))
    states = np.column_stack((np.resize(places, (count, 2)), clock[:, 0], velocity, clock[:, 1]))
    dt, doppler_sigma = SCENE.slot * np.arange(len(anchors)), doppler_ratio * toa_sigma
    toa, doppler = predict(Round(anchors, dt, 0.0, 1.0), states)
    toa += rng.normal(0, toa_sigma, toa.shape)
    doppler += rng.normal(0, doppler_sigma, toa.shape)
    return Trials(Round(anchors, dt, toa, toa_sigma, doppler, doppler_sigma), states)


def paper_start(rng: np.random.Generator, trials: Trials, error: float) -> Array:
    """A position `error` from the truth, the first TOA as the offset, and no velocity or drift."""
    start = np.zeros(trials.states.shape)
    start[:, :2] = trials.states[:, :2] + error * directions(rng, len(start))
    start[:, 2] = np.asarray(trials.rounds.toa)[:, 0]
    return start


def algorithm_1(rounds: Round, start: Array, threshold: float = 1e-2) -> tuple[Array, Array]:
    """Up to 10 plain Gauss-Newton steps, until one moves ``[p, b]`` less than `threshold`.

    Returns the state and the number of steps, for one round or a batch.
    """
    inputs = Arguments(rounds)
    problem, count = Problem(inputs.dimensions), inputs.count or 1
    table, state = inputs.table(slice(0, count)), np.array(start, ndmin=2)
    steps, going = np.zeros(count, dtype=int), np.ones(count, dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(10):
            systems, weights = problem.at_each(inputs.anchor_count, table, None, None, state)
            systems *= weights[:, :, None]
            normal = systems.transpose(0, 2, 1) @ systems
            # A round that has run away must not stop the others.
            regular = np.linalg.det(normal[:, :-1, :-1]) > 0
            step = np.full(state.shape, np.nan)
            step[regular] = np.linalg.solve(normal[regular, :-1, :-1], normal[regular, :-1, -1:])[
                ..., 0
            ]
            state += np.where(going[:, None], step, 0.0)
            steps += going
            going &= np.sum(step[:, :3] ** 2, axis=1) >= threshold**2
            if not going.any():
                break
    return (state[0], steps[0]) if inputs.count is None else (state, steps)
