"""Real recordings, each with nothing but its own parameter file.

One run's figure moves by a third with any small change, so only totals are held.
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


# The horizontal RMSE of version 1.1.0, when tracked.
REFERENCE = {
    "uwb_rig": 0.089,
    "uwb_maze": 0.104,
    "uwb_maze with odometry": 0.0757,
    "uwb_lawn": 0.589,
    "uwb_lawn with odometry": 0.344,
    "sound_room": 0.0495,
    "sound_room_2": 0.0817,
    "sound_bay": 4.19,
    "gnss_urban": 3.35,
    "gnss_berlin with odometry": 22.3,
}


@pytest.mark.parametrize(("option", "ratio"), [(TRACKING, 1.2), ("--smooth", 1.05)])
def test_the_totals(solved, option, ratio):
    shares, errors = zip(*(solved(name, option) for name in REFERENCE), strict=True)
    ratios = [rms(each.horizontal) for each in errors] / np.array([*REFERENCE.values()])
    assert min(shares) >= 0.95
    assert np.exp(np.log(ratios).mean()) <= ratio
    assert np.median([each.coverage for each in errors]) >= 0.9
    assert sum(each.coverage < 0.8 for each in errors) <= 2


@pytest.mark.parametrize(
    ("name", "clock", "rmse", "valid"),
    [
        ("uwb_room", "running", 0.085, 0.98),
        ("uwb_rig", "running", 0.2, 0.9),
        ("uwb_maze", "zero", 0.25, 0.8),
        ("sound_room", "per_round", 0.09, 0.9),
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
