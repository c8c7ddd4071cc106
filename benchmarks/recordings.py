"""Accuracy and honesty on real recordings, by the command that a user would run."""

import contextlib
import io
import logging
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tables import cell, show

from las_sdt_ros.analysis import scoring
from las_sdt_ros.cli.main import main
from las_sdt_ros.io.track_files import read_track

MODES = {
    "tracking": ["-p", "mode:=tracking"],
    "smoothed": ["--smooth"],
    "snapshot": ["-p", "mode:=snapshot"],
}
# The shares of a recording that its late starts leave out.
LATE_STARTS = (0.1, 0.3, 0.5)
# Its reference is off by more than any solver's error.
UNSCORED = "gnss_walk"
WILD_SIGMAS = 6.0


class Run(NamedTuple):
    source: Path
    options: Sequence[str] = ()
    skipped: float = 0.0


class Score(NamedTuple):
    availability: float
    rmse: float = np.nan
    coverage: float = np.nan
    wild: float = np.nan
    wild_heights: float = np.nan
    sigma: float = np.nan  # the median reported one


def late_start(source: Path, share: float, folder: str) -> Path:
    header, *rows = source.read_text().splitlines(keepends=True)
    rows = rows[int(share * len(rows)) :]
    cut = rows[0].partition(",")[0] + ","
    path = Path(folder, source.name)
    path.write_text("".join([header, *dropwhile(lambda row: row.startswith(cut), rows)]))
    return path


def score(run: Run) -> Score:
    logging.disable()
    folder = run.source.parent
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        source = late_start(run.source, run.skipped, scratch) if run.skipped else run.source
        output, params = Path(scratch, "fixes.csv"), f"--params={folder}/params.yaml"
        main(["solve", str(source), "-o", str(output), params, *run.options])
        track = read_track(output)
    errors = scoring.compare(track, read_track(folder / "truth.csv", True))
    if not len(errors.time):
        return Score(0.0)
    heights = errors.position[:, 2] ** 2 > WILD_SIGMAS**2 * errors.covariance[:, 2, 2]
    return Score(
        len(track.time) / track.rounds,
        scoring.rms(errors.horizontal),
        errors.coverage,
        float(np.mean(errors.nees > WILD_SIGMAS**2)),
        float(np.mean(heights)) if np.ptp(track.position[:, 2]) else 0.0,
        errors.sigma,
    )


def totals(scores: dict[str, Score], reference: dict[str, float]) -> Iterator[tuple[str, str]]:
    table = Score(*np.array(list(scores.values())).T)
    ratios = np.array([each.rmse / reference.get(name, np.nan) for name, each in scores.items()])
    ratios = ratios[np.isfinite(ratios)]
    mean = f"{np.exp(np.mean(np.log(np.maximum(ratios, 0.5)))):.3f}" if len(ratios) else ""
    yield "RMSE over the reference's, geometric mean, none counted below 0.5", mean
    yield "Runs over 1.5 times the reference's", f"{np.sum(ratios > 1.5)}" if mean else ""
    yield "Runs with fixes on under 90 % of rounds", f"{np.sum(table.availability < 0.9)}"
    yield "Median coverage", f"{100 * np.nanmedian(table.coverage):.0f} %"
    yield "Runs with under 80 % coverage", f"{np.sum(table.coverage < 0.8)}"
    yield "Mean share of wild fixes", f"{100 * np.nanmean(table.wild):.1f} %"
    yield "The worst run's wild heights", f"{100 * np.nanmax(table.wild_heights):.1f} %"
    yield "Median sigma over RMSE", f"{np.nanmedian(table.sigma / table.rmse):.2f}"


def reference_rmse(root: Path) -> dict[str, float]:
    """From a table in the folder's README, whose rows begin with a name and a number."""
    text = (root / "README.md").read_text() if (root / "README.md").exists() else ""
    return {name: float(x) for name, x in re.findall(r"(?m)^\| `(\w+)` \| ([\d.]+) \|", text)}


def find(root: Path) -> tuple[dict[str, Run], dict[str, Run]]:
    """The runs that count in the totals, and the other forms of the same recordings."""
    counted: dict[str, Run] = {}
    others: dict[str, Run] = {}
    for source in sorted(root.glob("*/measurements.csv")):
        folder, name = source.parent, source.parent.name
        (others if name == UNSCORED else counted)[name] = Run(source)
        if (odometry := folder / "odometry.csv").exists():
            others[f"{name}, no odometry"] = Run(source)
            counted[name] = Run(source, ["--odometry", str(odometry)])
        if (counters := folder / "timestamps.csv").exists():
            anchors = f"anchors_file:={folder / 'anchors.csv'}"
            others[f"{name}, raw counters"] = Run(counters, ["-p", anchors])
    return counted, others


def slot_gain(pool: Executor, source: Path) -> None:
    """The paper's estimators, with nothing excluded, on sequential slots."""
    plain = ["-p", "reject_outliers:=false"]
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("params.yaml", "truth.csv"):
            Path(scratch, name).symlink_to(source.with_name(name))
        runs = Run(source, plain), Run(Path(scratch, source.name), plain)
        runs[1].source.write_text(source.read_text().replace("doppler_", "unused_"))
        found = [cell(*each[:3]) for each in pool.map(score, runs)]
    show(("Sequential slots", "with Doppler", "without"), [[source.parent.name, *found]])


def location() -> Path:
    return Path(os.environ.get("LAS_SDT_RECORDINGS", "/nonexistent")).resolve()


def run(pool: Executor) -> None:
    root = location()
    counted, others = find(root)
    if not counted:
        print("skipped: LAS_SDT_RECORDINGS does not name a folder of recordings")
        return
    runs, scores = counted | others, {}
    for mode, options in MODES.items():
        jobs = [each._replace(options=[*each.options, *options]) for each in runs.values()]
        scores[mode] = dict(zip(runs, pool.map(score, jobs), strict=True))
    rows = ([name, *(cell(*scores[mode][name][:3]) for mode in MODES)] for name in sorted(runs))
    show(("Recording", *MODES), rows)

    scores = {mode: {name: each[name] for name in counted} for mode, each in scores.items()}
    for share in LATE_STARTS:
        jobs = [Run(path, [*own, *MODES["tracking"]], share) for path, own, _ in counted.values()]
        found = dict(zip(counted, pool.map(score, jobs), strict=True))
        scores[f"tracking from {100 * share:.0f} %"] = found
    columns = [dict(totals(each, reference_rmse(root))) for each in scores.values()]
    rows = ([name, *(column[name] for column in columns)] for name in columns[0])
    show((f"Over all {len(counted)}", *scores), rows)
    for source in root.glob("*/slots.csv"):
        slot_gain(pool, source)
