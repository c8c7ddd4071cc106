"""Prints the seconds that a job takes, with whichever release is on the path."""

import contextlib
import io
import sys
import time

import numpy as np

from las_sdt_ros.cli.main import main
from las_sdt_ros.core import Round, Tracker, predict
from las_sdt_ros.sim.scenes import SCENES


def update(count: int) -> float:
    """`Tracker.update` in 2D on 8 anchors with Doppler, at 20 Hz."""
    rng, dt, rounds = np.random.default_rng(0), 0.002 * np.arange(8), []
    anchors = np.array(SCENES["hall"].anchors)[:, :2]
    for k in range(count):
        turn = np.exp(0.015j * k)
        place, velocity = 15 + 10j + 5 * turn, 1.5j * turn
        state = [place.real, place.imag, 1e7 + 45 * k, velocity.real, velocity.imag, 900]
        toa, doppler = predict(Round(anchors, dt, 0.0, 1.0), state)
        rounds.append(Round(anchors, dt, rng.normal(toa, 0.1), 0.1, rng.normal(doppler, 15), 15.0))
    tracker, start = Tracker(), time.process_time()
    for k, each in enumerate(rounds):
        tracker.update(k / 20, each)
    return time.process_time() - start


def command(arguments: list[str]) -> float:
    """The second run, so that no import counts."""
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        for _ in range(2):
            start = time.process_time()
            if main(arguments):
                sys.exit(f"las-sdt {arguments} failed")
    return time.process_time() - start


if __name__ == "__main__":
    print(update(int(sys.argv[2])) if sys.argv[1] == "update" else command(sys.argv[1:]))
