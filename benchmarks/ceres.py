"""`solve` beside Ceres, from starts 60 m off. It needs Debian's libceres-dev."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from solver import best_times

from las_sdt_ros.analysis import trials
from las_sdt_ros.core import Round, solve

COUNT = 2000


def run() -> None:
    if not Path("/usr/include/ceres/tiny_solver.h").exists():
        print("  skipped: apt install libceres-dev")
        return
    rng = np.random.default_rng(0)
    drawn = trials.draw(rng, COUNT, 1.0)
    rounds: Any = drawn.rounds
    starts = trials.paper_start(rng, drawn, 60.0)
    # Ceres's tolerances are relative, so the huge clock offset is taken out first.
    shared = np.tile([1.0, 0.2, *rounds.anchors.T.ravel(), *rounds.dt], (COUNT, 1))
    table = np.hstack(
        (shared, rounds.toa - starts[:, 2:3], rounds.doppler, starts * [1, 1, 0, 1, 1, 1])
    )
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_suffix(".cpp"), f"{folder}/peer"
        flags = "-O3", "-DNDEBUG", "-std=c++17", "-I/usr/include/eigen3"
        subprocess.run(["c++", *flags, source, "-o", program, "-lceres", "-lglog"], check=True)
        numbers = " ".join(map(repr, table.ravel().tolist()))
        printed = subprocess.check_output([program], input=numbers, text=True)
    ceres, ceres_x, tiny, tiny_x = map(float, printed.split())
    singles = [
        (Round(rounds.anchors, rounds.dt, toa, 1.0, doppler, 5.0), start)
        for toa, doppler, start in zip(rounds.toa, rounds.doppler, starts, strict=True)
    ]
    times = best_times(
        {"one": lambda: [solve(*each) for each in singles], "batch": lambda: solve(rounds, starts)}
    )
    one, batch = times["one"] / COUNT, times["batch"] / COUNT
    mean_x = solve(rounds, starts).position[:, 0].mean()
    print(f"  the mean x agrees to {max(abs(mean_x - ceres_x), abs(mean_x - tiny_x)):.1e} m")
    print(f"  one round {1e6 * one:.1f} us, Ceres {1e6 * ceres:.1f} us: {one / ceres:.1f} times")
    print(
        f"  a batch {1e6 * batch:.1f} us, TinySolver {1e6 * tiny:.1f} us: {batch / tiny:.1f} times"
    )
