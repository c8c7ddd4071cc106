"""Starts a track with no guess, from a fit of the last few rounds."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from .. import outliers, verdict
from ..linalg import Array
from ..minima import Hints, best_minimum
from ..model import Geometry
from ..problem import Problem
from ..refine import Minimum
from . import noise
from .observation import ANY_DRIFT, ZERO_OFFSET_SIGMAS, Gaussian, Observation, Options, speed_sigma
from .state import identity
from .track import Site, Step, Track

# A new track's prior is this many times the fit's variance, so the rounds do not count twice.
_VAGUE = 100.0
# A fit takes no more receptions than this, unless one round has them.
_MOST_RECEPTIONS = 96
# The score of the explanation that all Dopplers are wrong: minus twice the logarithm of 1 in 1,000.
_BAD_DOPPLER = 14.0
# The variance of a drift that is zero, in (m/s)^2. It keeps the matrices regular.
_NO_DRIFT = 1e-12
# Starts that are tried in a row, and the most seconds between later ones.
_FREE_TRIES, _LONGEST_REST = 8, 2.0


class Start(NamedTuple):
    track: Track
    steps: list[Step]  # of the rounds that it has absorbed
    doubts_doppler: bool  # whether it had to leave all Dopplers out


class Retries:
    """Spaces out starts that keep failing. One in a hopeless geometry costs hundreds of rounds."""

    def __init__(self) -> None:
        self._failures, self._failing, self._waited = 0, 0.0, 0.0
        self._heard: set[Hashable] = set()

    def is_due(self, observation: Observation) -> bool:
        news = len(self._heard) < _MOST_RECEPTIONS and not self._heard.issuperset(observation.ids)
        self._heard.update(observation.ids if news else ())
        if self._failures and observation.elapsed > 0:
            self._failing += observation.elapsed
            self._waited += observation.elapsed
        rested = self._waited >= min(self._failing / 2, _LONGEST_REST)
        return self._failures < _FREE_TRIES or news or rested or not observation.elapsed > 0

    def failed(self) -> None:
        self._failures, self._waited = self._failures + 1, 0.0


def initiate(
    recent: Sequence[Observation],
    fewest: int,
    hints: Hints,
    site: Site,
    options: Options,
    yaw: Gaussian | None,
    challenging: bool,
) -> Start | int:
    """A track through at least the last `fewest` rounds, or the verdict that prevents one.

    One that is `challenging` a track takes earlier rounds only for their geometry: to explain
    faults with them would merely find that track again.
    """
    code = verdict.TOO_FEW
    for window in _windows(recent, fewest):
        # A straight line and one clock may not hold over all of them, so the first few are fitted.
        for first in _windows(window[::-1], 1) if fewest > 1 else [window[::-1]]:
            minimum, code, doubted = _fit(first[::-1], hints, site, options)
            if minimum is not None and code == verdict.VALID:
                window = [each.without_doppler() for each in window] if doubted else window
                track = Track(window[0], *_prior(window[0], minimum, options), site, options)
                track.heading.set(track.belief, yaw)
                return Start(track, [track.absorb(each) for each in window], doubted)
        if fewest > 1 or (challenging and code in (verdict.UNIDENTIFIED, verdict.INCONSISTENT)):
            break
    return code


def _windows(recent: Sequence[Observation], count: int) -> Iterator[Sequence[Observation]]:
    """The last `count` rounds, then twice as many, and so on."""
    totals = list(accumulate(len(each.ids) for each in reversed(recent)))
    most = max(sum(total <= _MOST_RECEPTIONS for total in totals), min(count, len(recent)))
    while count < most:
        yield recent[-count:]
        count *= 2
    yield recent[-most:]


def _fit(
    window: Sequence[Observation], hints: Hints, site: Site, options: Options
) -> tuple[Minimum | None, int, bool]:
    """The state at the first of these rounds, the verdict, and whether Doppler spoils the fit."""
    first, n = window[0], window[0].problem.dimensions
    problem = _joined(window, site.levels.variances)
    problem = with_plausible_rates(problem, speed_sigma(problem.geometry.anchors))
    problem = with_clock_model(first.with_aids(problem), options, first.toa_sigma)
    heard = {name for each in window for name in _with_toa(each)}
    if len(heard) + problem.known <= n:
        return None, verdict.TOO_FEW, False
    if not options.reject_outliers:
        return *best_minimum(problem, hints), False
    found = outliers.solve_screened(problem, hints)
    if problem.doppler_weights.any() and not site.trusts_doppler and found.score > 2 * _BAD_DOPPLER:
        other = outliers.solve_screened(problem.without_doppler(), hints)
        # Sound Dopplers would each have added one to the score.
        better = other.score + _BAD_DOPPLER + len(problem.toa) < found.score
        checked = np.count_nonzero(other.problem.toa_weights) > n + 2
        if other.code == verdict.VALID and better and checked:
            return other.minimum, verdict.VALID, True
    return found.minimum, int(found.code), False


def _with_toa(observation: Observation) -> list[object]:
    weights = observation.problem.toa_weights
    return [name for name, weight in zip(observation.ids, weights, strict=True) if weight]


def with_plausible_rates(problem: Problem, speed: float) -> Problem:
    """With priors that rule out what no robot or clock does. The robot may move at `speed`."""
    n = problem.dimensions
    variances = identity(n + 1) * ([speed**2] * n + [ANY_DRIFT**2])
    return problem.with_prior(n + 1, np.zeros(n + 1), variances)


def with_clock_model(
    problem: Problem, options: Options, toa_sigma: float, seen_offset: float = 0.0
) -> Problem:
    """With the priors of a clock that is zero, if it is. `seen_offset` is how long ranges read."""
    if options.clock_model != "zero":
        return problem
    still = problem.with_prior(problem.size - 1, np.zeros(1), np.array([[_NO_DRIFT]]))
    sigma = max(ZERO_OFFSET_SIGMAS * toa_sigma, seen_offset)
    return still.with_known(problem.dimensions, 0.0, sigma**2)


def _joined(window: Sequence[Observation], variances: Array) -> Problem:
    """Several rounds as one long one, with what the random walks add taken as noise."""
    starts = accumulate((each.elapsed for each in window[1:]), initial=0.0)
    problems = [each.problem for each in window]
    shapes = [each.geometry for each in problems]
    dt = np.concatenate([each.dt + start for each, start in zip(shapes, starts, strict=True)])
    geometry = Geometry(
        np.hstack([each.anchors for each in shapes]),
        dt,
        np.concatenate([each.lift_squared for each in shapes]),
        np.hstack([0 * g.anchors if g.velocities is None else g.velocities for g in shapes]),
        np.concatenate([0 * g.dt if g.lift_rate is None else g.lift_rate for g in shapes]),
    )
    stated = np.hstack([each.weights.reshape(2, -1) for each in problems])
    # A line through the whole window misses by a sixteenth of what one from its start does.
    walk = (variances[noise.ACCELERATION] + variances[noise.DRIFT]) / 16
    factors = variances[: noise.DOPPLER + 1, None].clip(min=1.0)
    weights = stated / np.sqrt(factors + stated**2 * walk * np.array([dt**3 / 3, dt]))
    toa = np.concatenate([each.toa for each in problems])
    doppler = np.concatenate([each.doppler for each in problems])
    return Problem(geometry, toa, doppler, weights.ravel())


def _prior(first: Observation, minimum: Minimum, options: Options) -> tuple[Array, Array]:
    n, state = first.problem.dimensions, minimum.state.copy()
    variances = _VAGUE * minimum.covariance.diagonal()
    variances[: n + 1] = variances[: n + 1].sum()
    variances[n + 1 : -1] = speed_sigma(first.problem.geometry.anchors) ** 2
    variances[-1] = min(variances[-1] + variances[-2], ANY_DRIFT**2)
    if options.clock_model == "zero":
        state[[n, -1]] = 0.0
        variances[[n, -1]] = (ZERO_OFFSET_SIGMAS * first.toa_sigma) ** 2, _NO_DRIFT
    return state, variances
