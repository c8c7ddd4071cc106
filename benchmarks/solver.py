"""The solver on the paper's scene, beside scipy's Levenberg-Marquardt."""

import time
import tracemalloc
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from las_sdt_ros.analysis import trials
from las_sdt_ros.core import Round, solve

SINGLES, BATCH = 200, 5000


def best_times(jobs: Mapping[Any, Callable[[], object]], repeats: int = 7) -> dict[Any, float]:
    """The jobs take turns, so that a busy moment on the machine favours none."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def with_scipy(rounds: Any, i: int, start: Any) -> Any:
    """What a careful user of scipy would write."""
    q, dt, toa, doppler = rounds.anchors, rounds.dt, rounds.toa[i] - start[2], rounds.doppler[i]
    m, toa_sigma, doppler_sigma = len(dt), rounds.toa_sigma, rounds.doppler_sigma

    def sight(x: Any) -> tuple[Any, Any]:
        r = q - x[:2] - dt[:, None] * x[3:5]
        distance = np.linalg.norm(r, axis=1)
        return r / distance[:, None], distance

    def residuals(x: Any) -> Any:
        e, distance = sight(x)
        of_toa = (distance + x[2] + x[5] * dt - toa) / toa_sigma
        return np.concatenate((of_toa, (x[5] - e @ x[3:5] - doppler) / doppler_sigma))

    def jacobian(x: Any) -> Any:
        e, distance = sight(x)
        turn = (x[3:5] - e * (e @ x[3:5])[:, None]) / distance[:, None]
        top = np.column_stack((-e, np.ones(m), -e * dt[:, None], dt))
        bottom = np.column_stack((turn, np.zeros(m), turn * dt[:, None] - e, np.ones(m)))
        return np.vstack((top / toa_sigma, bottom / doppler_sigma))

    # Its tolerances are relative, so the huge clock offset is taken out first.
    offset = np.array([0, 0, start[2], 0, 0, 0])
    return least_squares(residuals, start - offset, jacobian, method="lm").x + offset


def run() -> None:
    rng = np.random.default_rng(0)
    drawn = trials.draw(rng, BATCH, 1.0)
    rounds: Any = drawn.rounds
    starts = trials.paper_start(rng, drawn, 60.0)

    def one(i: int) -> Round:
        return Round(rounds.anchors, rounds.dt, rounds.toa[i], 1.0, rounds.doppler[i], 5.0)

    def reflected(i: int) -> Round:
        return replace(one(i), toa=rounds.toa[i] + 40 * (np.arange(8) == i % 8))

    def each(job: Callable[[int], object]) -> Callable[[], object]:
        return lambda: [job(i) for i in range(SINGLES)]

    apart = max(
        abs(with_scipy(rounds, i, starts[i]) - solve(one(i), starts[i]).state)[:2].max()
        for i in range(50)
    )
    print(f"  solve and scipy agree on the position to {apart:.1e} m")
    times = best_times(
        {
            "scipy least_squares": each(lambda i: with_scipy(rounds, i, starts[i])),
            "solve, same start": each(lambda i: solve(one(i), starts[i])),
            "solve, no guess": each(lambda i: solve(one(i))),
            "solve, no guess, outlier test": each(lambda i: solve(one(i), reject_outliers=True)),
            "solve, excluding a reflection": each(
                lambda i: solve(reflected(i), reject_outliers=True)
            ),
            "10 forced iterations": each(lambda i: trials.algorithm_1(one(i), starts[i], 0.0)),
            "batch, same start": lambda: solve(rounds, starts),
            "batch, no guess": lambda: solve(rounds),
        }
    )
    reference = times["scipy least_squares"] / SINGLES
    for name, seconds in times.items():
        seconds /= BATCH if name.startswith("batch") else SINGLES
        print(f"  {name:32}{1e6 * seconds:8.1f} us a round {reference / seconds:7.1f} times scipy")
    scaling(rng)


def scaling(rng: np.random.Generator) -> None:
    layouts = {m: rng.uniform(0, 600, (m, 2)) for m in (20, 40, 80)}
    cases = {(count, 8): trials.ANCHORS for count in (5000, 50_000, 500_000)}
    cases |= {(5000, m): anchors for m, anchors in layouts.items()}
    for (count, m), anchors in cases.items():
        rounds = trials.draw(rng, count, 1.0, anchors=anchors).rounds
        seconds = best_times({0: partial(solve, rounds)}, 1 if count > 50_000 else 3)[0] / count
        print(f"  {count:7} rounds of {m:2} anchors, no guess: {1e6 * seconds:5.1f} us a round")

    few: Any = trials.draw(rng, 10_000, 1.0).rounds
    million = replace(few, toa=np.tile(few.toa, (100, 1)), doppler=np.tile(few.doppler, (100, 1)))
    tracemalloc.start()
    fix = solve(million)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    beyond = peak - sum(getattr(fix, each.name).nbytes for each in fields(fix))
    print(f"  a million rounds need {beyond / 1e6:.0f} MB beyond their inputs and outputs")
