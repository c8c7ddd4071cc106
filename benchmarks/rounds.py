"""What a round costs the whole pipeline, against a clean tracked round of the first release."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from las_sdt_ros.analysis.simulated import SimulatedRun
from las_sdt_ros.core.linalg import Array
from las_sdt_ros.pipeline.events import Broadcast
from las_sdt_ros.sim.sites import TRIALS, Trial

ROOT = Path(__file__).resolve().parents[1]
FIRST_RELEASE, REPEATS = "75b3f6f", 5
_HALL, _WIDE = TRIALS["clean"], TRIALS["100 anchors"]
_PLACES = np.random.default_rng(0).uniform((0, 0, 3), (108, 108, 6), (128, 3)).tolist()
_CROWDED = "snapshot, 128 anchors, 30 % spikes"
CASES = {
    "tracking, clean": ("tracking", _HALL),
    "tracking, obstacles": ("tracking", replace(TRIALS["obstacles"], duration=30.0)),
    "tracking, 100 anchors, 10 in reach": ("tracking", _WIDE),
    "snapshot, clean": ("snapshot", _HALL),
    "snapshot, 15 % spikes": ("snapshot", TRIALS["15 % spikes"]),
    "snapshot, no Doppler": ("snapshot", Trial(faults={"doppler": False})),
    _CROWDED: (
        "snapshot",
        Trial(
            replace(_WIDE.scene, anchors=tuple(map(tuple, _PLACES))),
            {"reflections": 0.3},
            duration=4.0,
        ),
    ),
}


def job(mode: str, trial: Trial) -> bytes:
    run = SimulatedRun(trial, 0)
    settings = {"mode": mode, "dimensions": 2, "antenna_height": trial.scene.centre[2]}
    rounds = [
        (each.stamp, list(map(tuple, each.receptions)))
        for each in run.events()
        if isinstance(each, Broadcast)
    ]
    return pickle.dumps((settings, [(each.id, each.position) for each in run.anchors], rounds))


def seconds(source: Path, rounds: bytes) -> Array:
    command = [sys.executable, str(ROOT / "benchmarks/feeding.py")]
    paths = os.environ | {"PYTHONPATH": str(source)}
    return np.array(pickle.loads(subprocess.check_output(command, input=rounds, env=paths)))


def run() -> None:
    """The cases take turns, and each round counts with its shortest time."""
    with tempfile.TemporaryDirectory() as first:
        archive = subprocess.check_output(["git", "-C", str(ROOT), "archive", FIRST_RELEASE])
        subprocess.run(["tar", "-x", "-C", first], input=archive, check=True)
        jobs = {"first release, tracking, clean": (Path(first), job("tracking", _HALL))}
        jobs |= {name: (ROOT, job(*case)) for name, case in CASES.items()}
        jobs["first release, 128 anchors"] = Path(first), jobs[_CROWDED][1]
        laps = [[seconds(*each) for each in jobs.values()] for _ in range(REPEATS)]
    best = [np.min(each, axis=0) for each in zip(*laps, strict=True)]
    for name, times in zip(jobs, best, strict=True):
        print(
            f"  {name:36}{1e6 * times.mean():7.0f} us, {times.mean() / best[0].mean():5.1f} times;"
            f" 99th percentile {1e6 * np.percentile(times, 99):7.0f} us"
        )
    free_clocks()


def free_clocks() -> None:
    run = SimulatedRun(TRIALS["free clocks, a reboot"], 0)
    events = list(run.events())
    for mode in ("tracking", "snapshot"):
        start = time.perf_counter()
        run.localize(mode, lambda each: each.pose, events)
        speed = run.trial.duration / (time.perf_counter() - start)
        print(
            f"  {mode}, free clocks, 400 packets a second: {speed:.1f} times faster than recorded"
        )
