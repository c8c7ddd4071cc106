"""Measures accuracy, as Markdown tables. Name some of the parts to run only those."""

import contextlib
import io
import logging
import os
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from las_sdt_ros.analysis import scoring
from las_sdt_ros.analysis.scoring import rms
from las_sdt_ros.analysis.simulated import Result, SimulatedRun, pooled
from las_sdt_ros.cli.main import main
from las_sdt_ros.io.track_files import read_track
from las_sdt_ros.sim.sites import TRIALS, Trial

SEEDS = 4
# Rounds in each test of snapshot mode's integrity, and in each of the runs that make them up.
INTEGRITY_ROUNDS, ROUNDS_PER_RUN = 100_000, 2000
RATES = (0.5, 2.0, 10.0, 100.0)
MODES = {"tracking": ["-p", "mode:=tracking"], "smoothed": ["--smooth"], "snapshot": []}


def show(header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    names = list(header)
    print(f"| {' | '.join(names)} |\n|{' --- |' * len(names)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def cell(availability: float, rmse: float, coverage: float) -> str:
    return f"{rmse:#.3g} m, {100 * availability:.1f} %, {100 * coverage:.0f} %"


def solve(job: tuple[Path, list[str]]) -> str:
    """A recording's figures, by the command that a user would run."""
    source, options = job
    logging.disable()
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        output, folder = Path(scratch, "fixes.csv"), source.parent
        if source.name == "timestamps.csv":
            options = [*options, "-p", f"anchors_file:={folder / 'anchors.csv'}"]
        main(["solve", str(source), "-o", str(output), f"--params={folder}/params.yaml", *options])
        track = read_track(output)
    found = scoring.figures(track, scoring.compare(track, read_track(folder / "truth.csv", True)))
    return cell(*(found.get(x, np.nan) for x in ("availability", "horizontal_rmse", "coverage")))


def recordings(pool: Executor) -> None:
    root = Path(os.environ.get("LAS_SDT_RECORDINGS", "/nonexistent")).resolve()
    runs: dict[str, tuple[Path, list[str]]] = {}
    for source in sorted(root.glob("*/measurements.csv")):
        folder = source.parent
        runs[f"`{folder.name}`"] = source, []
        if (odometry := folder / "odometry.csv").exists():
            runs[f"`{folder.name}` with odometry"] = source, ["--odometry", str(odometry)]
        if (counters := folder / "timestamps.csv").exists():
            runs[f"`{folder.name}` from raw counters"] = counters, []
    if not runs:
        print("skipped: LAS_SDT_RECORDINGS does not name a folder of recordings")
        return
    jobs = [(path, [*given, *mode]) for path, given in runs.values() for mode in MODES.values()]
    cells = pool.map(solve, jobs)
    show(("Recording", *MODES), ([name, *(next(cells) for _ in MODES)] for name in runs))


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
        return [name, f"{result.rounds:,}", summary(result), f"{wild:.1f}", f"{worst:.2f} m"]

    header = ("Site", "rounds", "snapshot", "over 6 sigmas, in 10,000", "worst")
    show(header, map(row, ("15 % spikes", "5 anchors, 5 % spikes", "obstacles")))


PARTS = {"recordings": recordings, "sites": sites, "rates": rates, "integrity": integrity}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(f"the parts are {', '.join(PARTS)}")
    print("Each cell: horizontal RMSE, rounds with a fix, truth in the 95 % ellipse.")
    with ProcessPoolExecutor() as workers:
        for part in sys.argv[1:] or PARTS:
            print(f"\n{part}\n", flush=True)
            PARTS[part](workers)
