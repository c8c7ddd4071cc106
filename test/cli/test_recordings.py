"""Real recordings, each with nothing but its own parameter file.

These hold what has been reached. docs/results.md says where that is short of the aim.
"""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from las_sdt_ros.analysis.scoring import compare, rms
from las_sdt_ros.io.config import read_anchors
from las_sdt_ros.io.track_files import read_track

TRACKING = "-pmode:=tracking"


@pytest.fixture
def solved(las, recordings):
    def solve(name, *options, source="measurements.csv"):
        folder = recordings / name.removesuffix(" with odometry")
        if name != folder.name:
            options = (*options, "--odometry", folder / "odometry.csv")
        las("solve", folder / source, "-ofixes.csv", "--params", folder / "params.yaml", *options)
        track = read_track(Path("fixes.csv"))
        return len(track.time) / track.rounds, compare(track, read_track(folder / "truth.csv"))

    return solve


@pytest.mark.parametrize(
    ("name", "rmse", "valid"),
    [
        ("uwb_room", 0.045, 0.999),
        ("uwb_rig", 0.11, 0.97),
        ("uwb_maze", 0.11, 0.97),
        ("uwb_maze with odometry", 0.08, 0.97),
        ("uwb_lawn", 0.6, 0.95),
        ("uwb_lawn with odometry", 0.45, 0.95),
        ("sound_room", 0.06, 0.97),
        ("sound_room_2", 0.1, 0.95),
        ("sound_bay", 4.3, 0.9),
        ("gnss_urban", 3.8, 0.99),
    ],
)
def test_tracked_and_then_smoothed(solved, name, rmse, valid):
    share, errors = solved(name, TRACKING)
    assert share >= valid
    assert rms(errors.horizontal) <= rmse
    assert rms(solved(name, "--smooth")[1].horizontal) <= rms(errors.horizontal)


def test_a_car_among_long_paths(solved):
    share, errors = solved("gnss_berlin with odometry", TRACKING)
    assert share >= 0.95
    assert rms(errors.position) <= 25


@pytest.mark.parametrize(
    ("name", "clock", "rmse", "valid"),
    [
        ("uwb_room", "running", 0.085, 0.98),
        ("uwb_rig", "running", 0.2, 0.9),
        ("uwb_maze", "zero", 0.25, 0.8),
        ("sound_room", "per_round", 0.08, 0.9),
    ],
)
def test_round_by_round(solved, name, clock, rmse, valid):
    share, errors = solved(name, f"-pclock_model:={clock}")
    assert share >= valid
    assert rms(errors.horizontal) <= rmse
    assert name != "uwb_room" or (
        np.median(errors.horizontal) <= 0.07 and errors.horizontal.max() <= 1
    )


def test_gnss_round_by_round(solved):
    assert np.median(solved("gnss_urban")[1].horizontal) <= 7.5
    _, errors = solved("gnss_walk")
    assert len(errors.time) > 530
    assert rms(errors.velocity[:, :2]) <= 0.21


def test_raw_counters_need_no_synchronisation_beforehand(solved, recordings):
    anchors = f"-panchors_file:={recordings}/uwb_room/anchors.csv"
    _, errors = solved("uwb_room", TRACKING, anchors, source="timestamps.csv")
    assert len(errors.time) >= 13_000
    assert rms(errors.horizontal) <= 0.04
    assert errors.coverage >= 0.8


def test_a_loco_sniffers_log_gives_its_point_and_its_square(las, recordings):
    folder, flat = recordings / "loco_sniffer", "-pdimensions:=2"
    anchors = folder / "anchors.csv"
    las("solve", folder / "square.yaml", "-ofixes.csv", flat, f"-panchors_file:={anchors}")
    fixes = read_track(Path("fixes.csv")).position
    assert len(fixes) >= 600
    assert rms(fixes - (2, 3, 0)) <= 0.16
    las("survey", folder / "square.yaml", "-ofound.csv")
    given, found = (
        pdist([a.position for a in read_anchors(p)]) for p in (anchors, Path("found.csv"))
    )
    assert rms(found - given) <= 0.15
    assert "fit no layout" in las("survey", folder / "bad_distances.yaml", "-ox.csv", status=1).err
