"""Starts a track with no guess, from a fit of the last few rounds."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from .. import outliers, verdict
from ..linalg import Array
from ..minima import Search
from ..problem import Problem
from ..table import DOPPLER, DOPPLER_SIGMA, DT, TOA_SIGMA
from .observation import ANY_DRIFT, Observation, Options, Start

# A new track's prior is this many times the fit's variance, so the rounds do not count twice.
_VAGUE = 8.0
# A fit takes no more receptions than this, unless one round has them.
_MOST_RECEPTIONS = 48
# Two-way ranges share an offset of a few decimetres, at a sigma of 0.1 m.
ZERO_OFFSET_SIGMAS = 1.5
# The scale's sigma at first, and at most: sound's speed is that far off after 15 K, and after 60 K.
_SCALE_SIGMA, _MOST_SCALE = 0.025, 0.1


def initiate(
    search: Search, recent: Sequence[Observation], hint: Array | None, options: Options, first: bool
) -> Start | int:
    """A start at the last of these rounds, or the verdict that prevents one."""
    start, score = _try(search, _windows(recent), hint, options)
    dopplers = np.count_nonzero(np.isfinite(recent[-1].table[:, DOPPLER]))
    # Dopplers that are all wrong would outvote the TOAs, unless a track has learnt that they are.
    if first and dopplers and score > dopplers + 2 * outliers.SUSPECT:
        # The TOAs must outnumber position, offset and drift, or they would fit with any fault.
        unknowns = recent[0].dimensions + 2
        windows = _windows([each.without_doppler() for each in recent])
        checked = (each for each in windows if sum(len(x.ids) for x in each) > unknowns)
        other, rest = _try(search, checked, hint, options)
        if isinstance(other, Start) and score > rest + dopplers + 2 * outliers.SUSPECT:
            return other._replace(doubts_doppler=True)
    return start


def _try(
    search: Search, windows: Iterable[Sequence[Observation]], hint: Array | None, options: Options
) -> tuple[Start | int, float]:
    """With the score of its fit, which is infinite if the rounds contradict themselves."""
    code, problem = verdict.TOO_FEW, search.problem
    for window in windows:
        last = window[-1]
        problem.load(table := _joined(window, options), 0, len(table))
        add_aids(problem, last, options.clock_model)
        add_plausible_rates(problem, last.speed_sigma)
        names = [name for each in window for name in each.ids]
        heard = {name for name, weight in zip(names, problem.row_weights(), strict=False) if weight}
        if len(heard) + problem.known <= problem.dimensions:
            continue
        found = _fit(search, hint, options)
        code, is_level = found.code, search.starts.is_level()
        if is_level and code not in (verdict.VALID, verdict.AMBIGUOUS, verdict.OUT_OF_BOUNDS):
            search.starts.hold_height(search.starts.plane.centre)
            found = _fit(search, hint, options)
            code = found.code
        if code == verdict.VALID or (code == verdict.AMBIGUOUS and is_level):
            return _start(search, last, found, options), found.score
    return code, math.inf if code in (verdict.INCONSISTENT, verdict.UNIDENTIFIED) else 0.0


def _windows(recent: Sequence[Observation]) -> Iterator[Sequence[Observation]]:
    """The last round, then twice as many, and so on."""
    totals = accumulate(len(each.ids) for each in reversed(recent))
    count, most = 1, max(sum(total <= _MOST_RECEPTIONS for total in totals), 1)
    while count < most:
        yield recent[-count:]
        count *= 2
    yield recent[-most:]


def _joined(window: Sequence[Observation], options: Options) -> Array:
    """Several rounds as one long one, with what the random walks add taken as noise."""
    starts = list(accumulate((each.elapsed for each in window[1:]), initial=0.0))
    table = np.vstack([each.table for each in window])
    table[:, DT] += np.repeat(starts, [len(each.ids) for each in window]) - starts[-1]
    # A line through the whole window misses by a sixteenth of what one from its end does.
    walk = (options.acceleration_noise**2 + options.drift_noise**2) / 16 * abs(table[:, DT])
    for column, added in ((TOA_SIGMA, walk * table[:, DT] ** 2 / 3), (DOPPLER_SIGMA, walk)):
        table[:, column] *= np.sqrt(1.0 + added / table[:, column] ** 2)
    return table


def _fit(search: Search, hint: Array | None, options: Options) -> outliers.Screened:
    search.choose_by(hint, options.min_height, options.max_height)
    if options.reject_outliers:
        return outliers.screen(search)
    return outliers.Screened(search.solve(None, True), 1.0, 0.0)


def add_aids(
    problem: Problem, observation: Observation, clock_model: str, seen_offset: float = 0.0
) -> None:
    """A round's drift and height, and a clock that is zero but for how long ranges read."""
    if observation.drift is not None:
        problem.add_drift(*observation.drift)
    if observation.height is not None:
        problem.add_prior(2, *observation.height)
    if clock_model == "zero":
        sigma = max(ZERO_OFFSET_SIGMAS * observation.toa_sigma, abs(seen_offset))
        problem.add_prior(problem.size - 1, 0.0, 1e-12)
        problem.add_prior(problem.dimensions, 0.0, sigma**2)


def add_plausible_rates(problem: Problem, speed: float) -> None:
    """Priors that rule out what no robot or clock does. The robot may move at `speed`."""
    for index in range(problem.dimensions + 1, problem.size - 1):
        problem.add_prior(index, 0.0, speed**2)
    problem.add_prior(problem.size - 1, 0.0, ANY_DRIFT**2)


def _start(search: Search, last: Observation, found: outliers.Screened, options: Options) -> Start:
    n, (state, covariance) = last.dimensions, search.best.moments()
    spread, sigma = verdict.position_variance(covariance), last.toa_sigma
    variances = _VAGUE * covariance.diagonal()
    variances[: n + 1] = variances[: n + 1].sum()
    variances[n + 1 : -1] = last.speed_sigma**2
    variances[-1] = min(variances[-1] + variances[-2], ANY_DRIFT**2)
    if options.clock_model == "zero":
        state[[n, -1]], variances[[n, -1]] = 0.0, ((ZERO_OFFSET_SIGMAS * sigma) ** 2, 1e-12)
    # On a large site, nobody could have overlooked a scale. Under level anchors it is a height.
    most = _MOST_SCALE / (100 if search.starts.is_level() else 1)
    scale = min(most, _SCALE_SIGMA, 3 * sigma / max(search.best.farthest, sigma))
    knows_side = found.code == verdict.VALID and math.isfinite(search.hint[0])
    return Start(state, variances, spread, scale**2, most**2, found.noise_factor, knows_side)
