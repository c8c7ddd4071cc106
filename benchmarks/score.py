"""Measures accuracy, as Markdown tables. Name some of the parts to run only those."""

import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from itertools import product

import commissioned
import numpy as np
import outages
import recordings
from bodies import OUTINGS
from days import DAYS, MISTAKES, together
from simulated import Result, SimulatedRun, pooled
from sites import TRIALS, Trial
from tables import cell, show

from las_sdt_ros.analysis.scoring import rms

SEEDS = 4
# Rounds in each test of snapshot mode's integrity, and in each of the runs that make them up.
INTEGRITY_ROUNDS, ROUNDS_PER_RUN = 100_000, 2000
# Runs in the test of its starts, and the rounds in each.
STARTS, ROUNDS_PER_START = 1000, 8
RATES = (0.5, 2.0, 10.0, 100.0)


def simulate(job: tuple[Trial, str, int]) -> Result:
    trial, mode, seed = job
    return SimulatedRun(trial, seed).score(mode)


def over_seeds(pool: Executor, trial: Trial, mode: str, seeds: int = SEEDS) -> Result:
    return pooled(pool.map(simulate, [(trial, mode, seed) for seed in range(seeds)]))


def summary(result: Result) -> str:
    errors = result.errors
    return cell(result.availability, rms(errors.horizontal), errors.coverage)


def both_modes(pool: Executor, trials: dict[str, Trial]) -> None:
    modes = ("tracking", "snapshot")
    rows = (
        [name, *(summary(over_seeds(pool, trial, mode)) for mode in modes)]
        for name, trial in trials.items()
    )
    show(("Site", *modes), rows)


def sites(pool: Executor) -> None:
    both_modes(pool, TRIALS)


def rates(pool: Executor) -> None:
    trials = {
        f"{rate:g} Hz, {n}D{'' if doppler else ', no Doppler'}": Trial(
            faults={"round_rate": rate, "doppler": doppler},
            dimensions=n,
            duration=max(150 / rate, 10.0),
        )
        for rate, n, doppler in product(RATES, (2, 3), (True, False))
    }
    both_modes(pool, trials)


def integrity(pool: Executor) -> None:
    def row(name: str) -> list[str]:
        trial = replace(TRIALS[name], duration=ROUNDS_PER_RUN * TRIALS[name].scene.period)
        result = over_seeds(pool, trial, "snapshot", INTEGRITY_ROUNDS // ROUNDS_PER_RUN)
        wild, worst = 1e4 * np.mean(result.sigmas > 6), result.errors.horizontal.max()
        brief = replace(trial, duration=ROUNDS_PER_START * trial.scene.period)
        jobs = [(brief, "snapshot", seed) for seed in range(STARTS)]
        starts = sum(np.any(each.sigmas > 6) for each in pool.map(simulate, jobs, chunksize=50))
        return [name, summary(result), f"{wild:.1f}", f"{worst:.2f} m", f"{starts}"]

    header = (
        "Site",
        "snapshot",
        "over 6 sigmas, in 10,000",
        "worst",
        f"wild starts, in {STARTS:,}",
    )
    show(header, map(row, ("15 % spikes", "5 anchors, 5 % spikes", "obstacles")))


def ordinary_days(pool: Executor) -> None:
    """The tests' own scenes, tracked."""

    def row(name: str, runs: list) -> list[str]:
        scored = together(runs)
        if not scored.valid:
            return [name, "no fix", "", "0.0 %"]
        summary = cell(scored.valid, scored.rmse, scored.errors.coverage)
        return [name, summary, f"{scored.errors.sigma:.2f} m", f"{100 * scored.wild:.1f} %"]

    for title, scenes in (("Day", DAYS), ("Mistake", MISTAKES)):
        rows = (row(name, [*map(day.run, range(8))]) for name, day in scenes.items())
        show((title, "tracking", "median sigma", "rounds with a wild fix"), rows)


def outings(pool: Executor) -> None:
    def row(name: str) -> list[str]:
        scored = OUTINGS[name].scored(range(8))
        summary = cell(scored.valid, scored.rmse, np.mean(scored.nees[scored.nees >= 0] < 5.99))
        heading = (
            f"{scored.degrees:.1f}, {100 * scored.wild_headings:.1f} %" if scored.known else ""
        )
        return [name, summary, f"{100 * scored.wild:.1f} %", heading]

    show(("Outing", "tracking", "wild fixes", "heading: degrees, and wild"), map(row, OUTINGS))


PARTS = {
    "recordings": recordings.run,
    "outages": outages.run,
    "sites": sites,
    "days": ordinary_days,
    "outings": outings,
    "rates": rates,
    "integrity": integrity,
    "survey": commissioned.survey,
    "check": commissioned.check,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(f"the parts are {', '.join(PARTS)}")
    print("Each cell: horizontal RMSE, rounds with a fix, truth in the 95 % ellipse.")
    with ProcessPoolExecutor() as workers:
        for part in sys.argv[1:] or PARTS:
            print(f"\n{part}\n", flush=True)
            PARTS[part](workers)
