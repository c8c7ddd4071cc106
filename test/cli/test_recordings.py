"""Real recordings, each with nothing but its own parameter file.

One run's figure moves by a third with any small change, so only totals are held.
"""

from pathlib import Path

import numpy as np
import pytest
from driving import table
from scipy.spatial.distance import pdist
from scipy.stats import gmean

from las_sdt_ros.analysis.scoring import compare, rms
from las_sdt_ros.io.config import read_anchors
from las_sdt_ros.io.track_files import read_track
from las_sdt_ros.pipeline.outputs.estimate import GIVEN_VARIANCE

TRACKING = "-pmode:=tracking"


@pytest.fixture
def solved(las, recordings):
    def solve(name, *options, source="measurements.csv"):
        folder = recordings / name
        las("solve", folder / source, "-ofixes.csv", "--params", folder / "params.yaml", *options)
        track = read_track(Path("fixes.csv"))
        return len(track.time) / track.rounds, compare(track, read_track(folder / "truth.csv"))

    return solve


# The horizontal RMSE of version 1.2.0, when tracked, with odometry where there is some.
REFERENCE = {
    "gnss_berlin": 28.7,
    "gnss_trolley": 2.18,
    "gnss_urban": 4.78,
    "sound_bay": 4.31,
    "sound_room": 0.0778,
    "sound_room_2": 0.0978,
    "sound_ship": 0.888,
    "uwb_drone": 0.0793,
    "uwb_drone_2": 0.0819,
    "uwb_factory": 0.11,
    "uwb_factory_2": 0.0574,
    "uwb_field": 0.637,
    "uwb_field_2": 0.401,
    "uwb_flight": 0.0491,
    "uwb_flight_2": 0.0683,
    "uwb_lawn": 0.371,
    "uwb_linktrack": 0.0481,
    "uwb_maze": 0.0615,
    "uwb_rig": 0.0913,
    "uwb_room": 0.0397,
    "uwb_walk": 0.21,
    "wifi_office": 1.61,
}


@pytest.fixture
def totalled(solved, recordings):
    """Each run's share of fixes, its errors, and its RMSE over the reference's."""

    def solve(names, option):
        wheels = (recordings / name / "odometry.csv" for name in names)
        options = ([option, *[f"--odometry={path}"] * path.exists()] for path in wheels)
        runs = [solved(name, *each) for name, each in zip(names, options, strict=True)]
        shares, errors = zip(*runs, strict=True)
        ratios = [
            rms(each.horizontal) / REFERENCE[x] for x, each in zip(names, errors, strict=True)
        ]
        return np.array(shares), errors, np.array(ratios)

    return solve


def wild_heights(errors):
    variances = errors.covariance[:, 2, 2]
    is_estimated = np.nanmax(variances) > GIVEN_VARIANCE * 2
    return np.mean(errors.position[:, 2] ** 2 > 36 * variances) if is_estimated else 0.0


def test_the_totals_of_all_recordings(totalled):
    shares, errors, ratios = totalled(REFERENCE, TRACKING)
    coverages = np.array([each.coverage for each in errors])
    assert gmean(np.maximum(ratios, 0.5)) <= 1.05
    assert np.sum(ratios > 1.5) <= 2
    assert np.sum(shares < 0.9) <= 1
    assert np.median(coverages) >= 0.93
    assert np.sum(coverages < 0.8) <= 2
    assert np.mean([np.mean(each.nees > 36) for each in errors]) <= 0.012
    assert max(map(wild_heights, errors)) <= 0.03
    assert np.median([each.sigma / rms(each.horizontal) for each in errors]) <= 1.6


def test_smoothing_beats_tracking(totalled):
    names = "uwb_rig uwb_maze uwb_lawn sound_room sound_room_2 sound_bay gnss_urban gnss_berlin"
    shares, errors, ratios = totalled(names.split(), "--smooth")
    assert min(shares) >= 0.95
    assert gmean(ratios) <= 0.9
    assert np.median([each.coverage for each in errors]) >= 0.9
    assert sum(each.coverage < 0.8 for each in errors) <= 2


@pytest.mark.parametrize("name", ["uwb_maze", "uwb_field", "uwb_walk", "uwb_drone"])
def test_a_table_of_ranges_needs_only_an_anchor_file(las, recordings, name):
    folder = recordings / name
    rows = table(folder / "measurements.csv")
    first = set(list(dict.fromkeys(row["round"] for row in rows))[:1000])
    lines = (f"{x['time']},{x['anchor_id']},{x['toa_m']}\n" for x in rows if x["round"] in first)
    Path("ranges.csv").write_text("time,anchor_id,range\n" + "".join(lines))
    places = {f"{x['anchor_id']},{x['anchor_x']},{x['anchor_y']},{x['anchor_z']}\n" for x in rows}
    Path("anchors.csv").write_text("id,x,y,z\n" + "".join(sorted(places)))
    las("solve", "ranges.csv", "-ofixes.csv", "-panchors_file:=anchors.csv")
    track = read_track(Path("fixes.csv"))
    assert len(track.time) >= 0.8 * track.rounds
    assert compare(track, read_track(folder / "truth.csv")).coverage >= 0.8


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


def test_a_node_among_four_level_anchors_is_not_confidently_elsewhere_in_3d(las, recordings):
    folder = recordings / "loco_sniffer"
    anchors = f"-panchors_file:={folder / 'anchors.csv'}"
    las("solve", folder / "square.yaml", "-ofixes.csv", "-pmode:=tracking", anchors)
    fixes = read_track(Path("fixes.csv"))
    x, y, xx, yy, xy = fixes.columns("x", "y", "sigma_x", "sigma_y", "cov_xy").T
    x, y, xx, yy = x - 2, y - 3, xx**2, yy**2
    assert len(x) >= 100
    assert max((yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy**2)) < 9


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
