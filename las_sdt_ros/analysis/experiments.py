"""The experiments of the paper's section V, each beside its theory."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core import DriftAid, VelocityAid, crlb, predicted_error, solve
from . import trials
from .scoring import rms

PARTS = {
    "position_m": slice(0, 2),
    "offset_m": slice(2, 3),
    "velocity_mps": slice(3, 5),
    "drift_mps": slice(5, 6),
}
INITIAL_ERRORS = (60, 100, 200, 300)
_NOISES = tuple(np.logspace(-1, 1, 5).tolist())


class Variant(NamedTuple):
    """An estimator. Its sigmas are multiples of the TOA's, or 0 for no such input."""

    label: str
    doppler: float = 5.0
    velocity: float = 0.0
    drift: float = 0.0


class Experiment(NamedTuple):
    name: str
    title: str
    variable: str
    values: tuple[float, ...]
    variants: tuple[Variant, ...]
    outside: bool = False


class Point(NamedTuple):
    value: float
    label: str
    valid_share: float
    rmse: list[float]  # of each of PARTS, over the valid rounds
    theory: list[float]  # likewise: the CRLB, with the predicted bias of a wrong aid


_PLAIN = (*(Variant(f"LAS-SDT, Doppler sigma {r}x", r) for r in (1, 5, 10)), Variant("LSPM-UVD", 0))
_WITH_V = tuple(Variant(f"LAS-SDT-v, aid sigma {r}x", velocity=r) for r in (0.1, 2))
_WITH_K = tuple(Variant(f"LAS-SDT-k, aid sigma {r}x", drift=r) for r in (0.5, 2))
_UNAIDED = Variant("LAS-SDT")
NOISE = "toa_sigma_m"

EXPERIMENTS = (
    Experiment("noise_inside", "Inside the anchors", NOISE, _NOISES, _PLAIN),
    Experiment("noise_outside", "Outside the anchors", NOISE, _NOISES, _PLAIN, outside=True),
    Experiment("velocity_aid_noise", "With a velocity aid", NOISE, _NOISES, (*_WITH_V, _UNAIDED)),
    Experiment(
        "velocity_aid_deviation",
        "With a wrong velocity aid, at a TOA sigma of 0.1 m",
        "velocity_deviation_mps",
        (0, 10, 20, 30, 40, 50),
        _WITH_V,
    ),
    Experiment("drift_aid_noise", "With a drift aid", NOISE, _NOISES, (*_WITH_K, _UNAIDED)),
    Experiment(
        "drift_aid_deviation",
        "With a wrong drift aid, at a TOA sigma of 0.1 m (60 m/s is 0.2 ppm)",
        "drift_deviation_mps",
        (0, 12, 24, 36, 48, 60),
        _WITH_K,
    ),
)


def run(experiment: Experiment, runs: int, seed: int) -> Iterator[Point]:
    for variant in experiment.variants:
        for i, value in enumerate(experiment.values):
            # All variants of a point see the same receivers and the same TOA noise.
            yield _point(np.random.default_rng((seed, i)), experiment, variant, value, runs)


def _point(
    rng: np.random.Generator, experiment: Experiment, variant: Variant, value: float, runs: int
) -> Point:
    sigma, deviation = (value, 0.0) if experiment.variable == NOISE else (0.1, value)
    places = trials.OUTSIDE if experiment.outside else trials.INSIDE
    rounds, states = trials.draw(rng, runs, sigma, variant.doppler or 1.0, places)
    if not variant.doppler:
        rounds = replace(rounds, doppler=None)
    velocity = drift = mean_velocity = mean_drift = None
    if spread := variant.velocity * sigma:
        mean = states[:, 3:5] + deviation * trials.directions(rng, runs)
        mean_velocity, velocity = (
            VelocityAid(v, spread**2) for v in (mean, rng.normal(mean, spread))
        )
    if spread := variant.drift * sigma:
        mean = states[:, 5] + deviation
        mean_drift, drift = (DriftAid(k, spread**2) for k in (mean, rng.normal(mean, spread)))

    fix = solve(rounds, velocity=velocity, drift=drift)
    errors = (fix.state - states)[fix.valid]
    theory = predicted_error(rounds, states, mean_velocity, mean_drift).rmse[fix.valid]
    rmse, expected = ([rms(each[:, part]) for part in PARTS.values()] for each in (errors, theory))
    return Point(value, variant.label, float(fix.valid.mean()), rmse, expected)


def convergence(runs: int, seed: int) -> Iterator[tuple[float, float, float]]:
    """Table II: mean iterations, position RMSE and CRLB from each start, and last from none."""
    rng = np.random.default_rng(seed)
    drawn = trials.draw(rng, runs, 10.0)
    rounds, states = drawn
    bound = rms(np.sqrt(crlb(rounds, states)[:, (0, 1), (0, 1)]))
    for error in INITIAL_ERRORS:
        found, steps = trials.algorithm_1(rounds, trials.paper_start(rng, drawn, error))
        errors = (found - states)[:, :2]
        # A run whose matrix turned singular has no position to score.
        yield float(steps.mean()), rms(errors[np.isfinite(errors).all(axis=1)]), bound
    fix = solve(rounds)
    yield float(fix.iterations.mean()), rms((fix.state - states)[:, :2]), bound
