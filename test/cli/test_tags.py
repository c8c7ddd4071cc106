"""Several tags, and rows out of order, from tables."""

import math
from pathlib import Path

import numpy as np
import pytest
from bodies import ANCHORS, START, STEP, TWO_TAGS, WHEELED
from driving import table

from las_sdt_ros.analysis.scoring import compare, rms
from las_sdt_ros.io.track_files import read_track
from las_sdt_ros.pipeline.events import SECOND, Broadcast, Odometry

SITE = "-panchors_file:=anchors.csv", "-pdimensions:=2", "-pantenna_height:=0.5"
TAGS = "-ptags.T0:=[0.4, 0, 0]", "-ptags.T1:=[-0.4, 0, 0]"


def write(name, header, rows):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows), ""]))


def wide(each):
    heard = {x.anchor_id: x.toa for x in each.receptions}
    return each.stamp / SECOND, *(heard.get(anchor.id, "") for anchor in ANCHORS)


@pytest.fixture
def yaws(las):
    """Of a run with two tags, which is written in three forms."""
    write("anchors.csv", "id,x,y,z", [(each.id, *each.position) for each in ANCHORS])
    events, (_, yaws, _, _) = TWO_TAGS.but(duration=20.0, slot=0.0).draw(0)
    rows = [
        (k // 2, x.radio_time, each.frame, x.anchor_id, x.toa)
        for k, each in enumerate(events)
        for x in each.receptions
    ]
    write("rounds.csv", "round,time,tag,anchor_id,range", rows)
    write("packets.csv", "time,tag_id,anchor_id,range", [row[1:] for row in rows])
    write("wide.csv", "tag,time,A0,A1,A2,A3,A4", [(each.frame, *wide(each)) for each in events])
    return yaws


def degrees_off(name, yaws):
    track = read_track(Path(name))
    errors = track.yaw - yaws[np.rint((track.time - START) / STEP).astype(int)]
    return math.degrees(np.sqrt(np.mean(np.angle(np.exp(1j * errors[10:])) ** 2)))


@pytest.mark.parametrize("options", [(), ("--smooth",)])
@pytest.mark.parametrize("name", ["rounds.csv", "packets.csv", "wide.csv"])
def test_a_table_of_two_tags_gives_a_heading(las, yaws, name, options):
    assert "200 valid fixes" in las("solve", name, "-ofixes.csv", *SITE, *TAGS, *options).out
    assert degrees_off("fixes.csv", yaws) < 8


@pytest.mark.parametrize("name", ["again.csv", "bag"])
def test_converting_keeps_the_tags(las, request, yaws, name):
    if name == "bag":
        request.getfixturevalue("rosbags")
    las("convert", "packets.csv", "-o", name, *SITE, *TAGS)
    las("solve", name, "-ofixes.csv", *SITE, *TAGS, "-pclock_model:=zero", "-pmode:=tracking")
    assert degrees_off("fixes.csv", yaws) < 8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ((), "place each with tags.<id>"),
        (("-ptags.front:=[1, 0, 0]",), "places none of its tags, T0, T1"),
        (("-ptags.T0:=[1, 0]",), "tags.T0 must be three numbers"),
        ((*TAGS, "-plever_arm:=[1, 0, 0]"), "are both set"),
        ((*TAGS, "-ptags.t0:=[1, 0, 0]"), "an id of its own"),
    ],
)
def test_tags_that_are_not_placed_get_their_cause(las, yaws, options, words):
    assert words in las("solve", "packets.csv", "-ofixes.csv", *SITE, *options, status=1).err


def test_a_duplicated_row_of_a_wide_table_changes_nothing(las, yaws):
    events = WHEELED.but(duration=15.0, slot=0.0).draw(0)[0]
    rows = [wide(each) for each in events if isinstance(each, Broadcast)]
    wheels = [
        (x.stamp / SECOND, x.linear[0], x.angular[2]) for x in events if isinstance(x, Odometry)
    ]
    write("odometry.csv", "time,vx,yaw_rate", wheels)
    for name, written in (("once", rows), ("twice", rows[:120] + rows[119:])):
        write("wide.csv", "time,A0,A1,A2,A3,A4", written)
        said = las("solve", "wide.csv", f"-o{name}.csv", *SITE, "--odometry=odometry.csv").err
    assert "1 dropped: repeated or overtaken round" in said
    assert table("once.csv") == table("twice.csv")
    assert table("twice.csv")[120]["sigma_yaw"]


def test_three_real_tags_on_a_trolley(las, recordings):
    folder = recordings / "uwb_trolley"
    las("solve", folder / "ranges.csv", "-ofixes.csv", "--params", folder / "params.yaml")
    track, truth = read_track(Path("fixes.csv")), read_track(folder / "truth.csv")
    errors = compare(track, truth)
    assert len(track.time) >= 0.99 * track.rounds
    assert rms(errors.horizontal) <= 0.1
    assert np.mean(errors.nees < 5.99) >= 0.9
    sigmas = np.array([float(x["sigma_yaw"] or "nan") for x in table("fixes.csv") if x["x"]])
    true = np.unwrap([float(row["yaw"]) for row in table(folder / "truth.csv")])
    apart = np.angle(np.exp(1j * (track.yaw - np.interp(track.time, truth.time, true))))
    assert np.degrees(np.sqrt(np.nanmean(apart**2))) <= 10
    assert np.mean(abs(apart) < 2 * sigmas) >= 0.9
