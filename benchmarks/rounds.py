"""What a round costs, side by side with an earlier commit: LAS_SDT_BASELINE, or else 1.2.0."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from simulated import SimulatedRun
from sites import TRIALS, Trial

from las_sdt_ros.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
ROUNDS, REPEATS = 400, 5
SITES = {"clean": "reflections:=0", "spikes": "reflections:=0.15", "obstacles": "obstacles:=3"}


def seconds(source: Path, job: list[str]) -> float:
    command = [sys.executable, str(ROOT / "benchmarks/timing.py"), *job]
    paths = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output(command, env=paths))


def odometry(folder: str) -> str:
    """A table at 100 Hz, from the clean run's truth."""
    truth = np.genfromtxt(f"{folder}/clean_truth.csv", delimiter=",", names=True)
    times, rng = np.arange(truth["time"][0], truth["time"][-1], 0.01), np.random.default_rng(0)
    velocity = truth["vx"] + 1j * truth["vy"]
    rate = np.gradient(np.unwrap(np.angle(velocity)), truth["time"])
    twist = [rng.normal(np.interp(times, truth["time"], x), 0.01) for x in (abs(velocity), rate)]
    path = f"{folder}/odometry.csv"
    np.savetxt(
        path, np.transpose([times, *twist]), "%.4f", ",", header="time,vx,yaw_rate", comments=""
    )
    return path


def run() -> None:
    """The two take turns, and each counts with its shortest time."""
    with tempfile.TemporaryDirectory() as folder:
        baseline = os.environ.get("LAS_SDT_BASELINE", "1dac35e")
        archive = subprocess.check_output(["git", "-C", str(ROOT), "archive", baseline])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        if any(Path(folder).rglob("*.pxd")):
            build = [sys.executable, "setup.py", "build_ext", "--inplace"]
            compiled = os.environ | {"LAS_SDT_REQUIRE_COMPILED": "1"}
            subprocess.run(build, cwd=folder, env=compiled, capture_output=True, check=True)
        jobs = {"Tracker.update": ["update", str(ROUNDS)]}
        for site, fault in SITES.items():
            table, flat = f"{folder}/{site}.csv", ("-pdimensions:=2", "-pantenna_height:=0.8")
            main(
                [
                    "simulate",
                    "-o",
                    table,
                    f"--duration={ROUNDS / 20}",
                    "-preflections:=0",
                    "-p",
                    fault,
                ]
            )
            for mode in ("tracking", "snapshot"):
                solve = ["solve", table, f"-o{folder}/fixes.csv", *flat, f"-pmode:={mode}"]
                jobs[f"las-sdt solve, {mode}, {site}"] = solve
        wheels = odometry(folder)
        for mode in ("tracking", "snapshot"):
            wheeled = [*jobs[f"las-sdt solve, {mode}, clean"], f"--odometry={wheels}"]
            jobs[f"las-sdt solve, {mode}, odometry"] = wheeled
        for name, job in jobs.items():
            laps = [[seconds(each, job) for each in (ROOT, Path(folder))] for _ in range(REPEATS)]
            now, then = np.min(laps, axis=0) / ROUNDS
            print(f"  {name:36}{1e6 * now:7.0f} us, {then / now:5.2f} times as fast", flush=True)
    for count in (8, 24):
        free_clocks(count)


def free_clocks(count: int) -> None:
    """All anchors report each other, at 400 packets a second."""
    places = np.random.default_rng(0).uniform((0, 0, 2), (30, 20, 6), (count, 3)).tolist()
    scene = replace(TRIALS["clean"].scene, anchors=tuple(map(tuple, places)))
    run = SimulatedRun(Trial(scene, {"free_clocks": True, "round_rate": 400 / count}, 2, 10.0), 0)
    events, start = list(run.events()), time.process_time()
    run.localize("tracking", lambda each: each.pose, events)
    speed = run.trial.duration / (time.process_time() - start)
    print(f"  {count} free-running anchors: {speed:.1f} times faster than recorded")
