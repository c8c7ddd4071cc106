"""Anchors that nobody measured, from one drive."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from commissioning import (
    CARRIED,
    TWO_WAY,
    carried,
    columns,
    errand_ratio,
    from_real_odometry,
    half_split,
    survey,
    survey_warehouse,
    write_day,
)
from days import ROOM, Day, grid, resting, roaming
from driving import ROOT, in_a_process, table
from scipy.stats import gmean
from warehouse import IDS, OPTIONS, Warehouse, save

from las_sdt_ros.io.config import read_anchors
from las_sdt_ros.pipeline.events import SECOND, Link
from las_sdt_ros.pipeline.frames.geometry import yaw_quaternion

SITE = Warehouse(seed=7)
IN_MAP = SITE.anchors_in_map
SIX = [f"A{i}" for i in range(6)]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return SITE.write(tmp_path_factory.mktemp("tour"))


@pytest.fixture
def tour(las, written):
    """The warehouse's files are in the working folder."""
    shutil.copytree(written, ".", dirs_exist_ok=True)
    return "measurements.csv", *OPTIONS, "--anchor-height=6.5"


@pytest.mark.parametrize(
    ("given", "racks", "bound"),
    [
        ("track", 2.2, 0.08),
        ("odometry", 2.2, 0.12),
        ("exact", 2.2, 0.12),
        ("track", 4.5, 0.4),
        ("odometry", 4.5, 0.45),
    ],
)
def test_a_warehouse_is_surveyed_with_honest_sigmas(tmp_path, given, racks, bound):
    found = survey_warehouse(SITE.but(racks=racks), tmp_path, given)
    assert found.rmse <= bound
    assert found.covered >= 0.8
    assert np.median(found.sigmas) <= bound


def test_an_errand_is_hardly_worse_than_with_the_true_anchors(tmp_path):
    assert errand_ratio(SITE, tmp_path) <= 1.25


@pytest.mark.parametrize("seed", [10, 11])
def test_ranges_alone_give_six_anchors_with_unknown_delays(tmp_path, seed):
    found = carried(seed, tmp_path)
    assert found.rmse <= 0.12
    assert found.covered >= 0.8
    assert "mirrored" in found.said


def test_pins_give_the_frame_of_ranges_alone(las):
    truth = np.array(CARRIED.anchors)
    pins = [f"--pin=A{i}={x},{y},{z}" for i, (x, y, z) in enumerate(truth[:3])]
    assert survey("found.csv", SIX, truth, *write_day(CARRIED, 0, Path()), *pins).rmse <= 0.12


@pytest.mark.parametrize("label", ["A{}", "range_A{} (m)", "Anchor A{} dist"])
def test_a_wide_table_needs_no_anchor_file(las, label):
    source, *options = write_day(CARRIED.but(duration=60.0), 0, Path())
    rounds = [{x.anchor_id: x.toa for x in each.receptions} for each in CARRIED.draw(0)[1][:600]]
    rows = [(i / 10, *(x.get(name, "") for name in SIX), -80) for i, x in enumerate(rounds)]
    save(source, ",".join(("time", *map(label.format, range(6)), "rssi_7")), rows)
    las("survey", source, "-o", "found.csv", "--track=truth.csv", *options)
    assert [row["id"] for row in table("found.csv")] == SIX
    assert abs(columns("found.csv", SIX, "x", "y") - np.array(CARRIED.anchors)[:, :2]).max() < 0.3


@pytest.mark.parametrize(("z", "options"), [(0, ["--anchor-height=2.5"]), (2.5, [])])
def test_a_file_of_zeros_gives_only_ids_and_their_order(las, z, options):
    arguments = *write_day(CARRIED, 0, Path()), "--track=truth.csv", "-panchors_file:=ids.csv"
    save("ids.csv", "id,x,y,z", [(name, 0, 0, z) for name in ["spare", *SIX[::-1]]])
    assert "left out: spare" in las("survey", *arguments, "-o", "found.csv", *options).out
    assert [row["id"] for row in table("found.csv")] == SIX[::-1]
    assert abs(columns("found.csv", SIX, "x", "y", "z") - CARRIED.anchors).max() < 0.25


def test_a_tape_gives_a_drive_its_scale(las):
    truth = np.array(CARRIED.anchors)
    rows = [(SIX[0], SIX[i], np.linalg.norm(truth[i] - truth[0])) for i in (1, 2, 3)]
    save("tape.csv", "anchor_a,anchor_b,distance_m", rows)
    day = CARRIED.but(path=roaming((4, 3, 1), (8, 6, 1), 0.5), duration=60.0)
    arguments = "found.csv", SIX, truth, *write_day(day, 0, Path()), "--anchor-height=2.5"
    alone, taped = (
        survey(*arguments, *more, aligned=True, mirror=True)
        for more in ([], ["--distances=tape.csv"])
    )
    assert taped.sigmas.mean() < 0.8 * alone.sigmas.mean()
    assert taped.rmse <= 0.12


def test_stated_sigmas_are_respected_and_an_unlisted_id_is_added(tour):
    wrong = SITE.anchors[:, :3]
    wrong[5:7, 0] += 0.2
    rows = [
        (name, *x, 0.001 if i == 5 else "")
        for i, (name, x) in enumerate(zip(IDS, wrong, strict=True))
    ]
    save("rough.csv", "id,x,y,z,sigma", [*rows[:-1], ("far", 500, 0, 6, "")])
    options = *tour, "--track=truth.csv", "-panchors_file:=rough.csv"
    found = survey("found.csv", IDS, SITE.anchors, *options)
    assert found.errors[5] == pytest.approx([0.2, 0], abs=0.01)
    assert abs(np.delete(found.errors, 5, axis=0)).max() < 0.15
    assert f"added: {IDS[-1]}" in found.said
    assert "left as given: far" in found.said
    assert columns("found.csv", ["far"], "x", "y", "z").tolist() == [[500, 0, 6]]


def test_rough_places_of_another_frame_are_moved_into_the_tracks(tour):
    rough = SITE.write_anchors("rough.csv", SITE.anchors.round() * (1, 1, 1, 0))
    found = survey("found.csv", IDS, IN_MAP, *tour, "--track=slam.csv", f"-panchors_file:={rough}")
    assert found.rmse <= 0.08
    assert "another frame" in found.said


def test_mirrored_odometry_is_named_and_the_given_side_kept(tour):
    wheels = np.loadtxt("odometry.csv", delimiter=",", skiprows=1) * (1, 1, -1)
    save("odometry.csv", "time,vx,yaw_rate", wheels)
    rough = SITE.write_anchors("rough.csv", SITE.anchors.round(1) * (1, 1, 1, 0))
    options = *tour, "--odometry=odometry.csv", f"-panchors_file:={rough}"
    found = survey("found.csv", IDS, SITE.anchors, *options)
    assert found.rmse <= 0.12
    assert "turns left where the ranges turn right" in found.said


def test_a_bags_tf_is_a_track(tour, rosbags):
    from las_sdt_ros.io.bags.writer import bag_writer

    turn = SITE.seed + 2.0
    with bag_writer(Path("slam")) as bag:
        for i, row in enumerate(table("truth.csv")):
            time, x, y, _, yaw = map(float, row.values())
            links = [("map", "odom", (4.0, -7.0, 0.0), turn)] * (i % 10 == 0)
            for *link, angle in [*links, ("odom", "base_link", (x, y, 0.0), yaw)]:
                rotation, stamp = yaw_quaternion(angle), round(time * SECOND)
                bag.write_event(Link(*link, rotation, stamp), stamp)
    assert survey("found.csv", IDS, IN_MAP, *tour, "--track=slam").rmse <= 0.08


@pytest.mark.parametrize("track", [["--track=run"], []], ids=["pose topic", "odometry"])
def test_a_bag_of_broadcasts_gives_its_anchors(las, rosbags, track):
    las("simulate", "-o", "run", "--duration=60", "-psurvey_sigma:=0", "-pround_rate:=10")
    anchors = read_anchors(ROOT / "config/hall_anchors.csv")
    ids, truth = [x.id for x in anchors], np.array([x.position for x in anchors])
    found = survey("found.csv", ids, truth, "run", "--params=config/hall.yaml", *track)
    assert found.rmse <= 0.15
    assert found.covered >= 0.8
    assert ("the track gives the origin" in found.said) == bool(track)


def test_a_flight_with_a_track_gives_heights(las):
    anchors = np.array((*ROOM, (6, -1, 0.3), (6, 10, 3.5)))
    day = Day(tuple(anchors), roaming((1, 1, 0.3), (11, 8, 3), 1.0), duration=120.0)
    survey("found.csv", SIX, anchors, *write_day(day, 0, Path()), "--track=truth.csv")
    found, sigmas = np.hsplit(
        columns("found.csv", SIX, "x", "y", "z", "sigma_x", "sigma_y", "sigma_z"), 2
    )
    assert abs(found - anchors).max() < 0.15
    assert (abs(found - anchors) < 3 * sigmas).all()


def along_a_line(times, rng):
    return np.column_stack((6 + 5 * np.sin(times / 6), 0 * times + 4, 0 * times + 1))


@pytest.mark.parametrize(
    "day",
    [
        CARRIED.but(path=resting((3, 3, 1), (8, 6, 1)), duration=60.0),
        CARRIED.but(path=along_a_line, duration=60.0),
        Day(grid((0, 8), (0, 6), [2.5]), roaming((2, 1.5, 0.5), (6, 4.5, 1.8))),
    ],
    ids=["a tag at rest", "a straight line", "a flight under four level anchors"],
)
def test_what_determines_nothing_writes_nothing(las, day):
    error = las("survey", *write_day(day, 0, Path()), "-o", "found.csv", status=1).err
    assert "do not determine the place of A0, A1, A2" in error
    assert not list(Path().glob("found*"))


def test_a_track_on_another_time_base_is_refused(las, tour):
    track = np.loadtxt("slam.csv", delimiter=",", skiprows=1)
    track[:, 0] += 5000
    save("slam.csv", "time,x,y,z,yaw", track)
    assert "one time base" in las("survey", *tour, "--track=slam.csv", "-ox.csv", status=1).err


def test_no_input_is_replaced(las, tour):
    for option in ("--track=slam.csv", "--odometry=odometry.csv"):
        name = option.partition("=")[2]
        before = Path(name).read_bytes()
        las("survey", *tour, option, "-o", name, status=1)
        assert Path(name).read_bytes() == before


def test_the_ranges_may_come_on_standard_input(tour):
    with Path(tour[0]).open() as file:
        done = in_a_process("survey", "-", *tour[1:], "--track=slam.csv", "-ox.csv", stdin=file)
    assert not done.returncode, done.stderr
    assert abs(columns("x.csv", IDS, "x", "y") - IN_MAP).max() < 0.2


def test_real_anchors_from_one_half_serve_the_other(recordings, tmp_path):
    assert gmean([half_split(recordings / name, tmp_path) for name in TWO_WAY]) <= 1.1


@pytest.mark.parametrize("name", ["uwb_maze", "uwb_lawn"])
def test_real_anchors_from_odometry_alone(recordings, tmp_path, name):
    assert from_real_odometry(recordings / name, tmp_path).rmse <= 0.3
