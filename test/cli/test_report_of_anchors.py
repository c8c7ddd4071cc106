"""Anchors that are silent, never heard, unknown or merely far away."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from driving import table

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.track_files import read_track

ROOM = {"A0": (0, 0), "A1": (10, 0), "A2": (10, 8), "A3": (0, 8), "A4": (5, -1), "A5": (5, 9)}
GRID = {f"G{i}": (10 * (i // 32), 10 * (i % 32)) for i in range(1024)}
TIME = np.arange(300) / 10
CIRCLE = 5 + 4j + 2 * np.exp(1j * TIME / 3)


def solve(las, output, site, path, is_heard, listed=None, *flags):
    """`is_heard` takes an id, the time and the distance. `listed` is the anchor file's content."""
    rng, rows = np.random.default_rng(0), ["round,time,anchor_id,range"]
    for i, (time, place) in enumerate(zip(TIME, path, strict=True)):
        for name, at in site.items():
            if is_heard(name, time, away := abs(place - complex(*at))):
                rows.append(f"{i},{time},{name},{away + rng.normal(0, 0.03):.4f}")
    Path("log.csv").write_text("\n".join(rows) + "\n")
    lines = (f"{name},{x},{y}\n" for name, (x, y) in (listed or site).items())
    Path("a.csv").write_text("id,x,y\n" + "".join(lines))
    return las("solve", "log.csv", "-o", output, "-panchors_file:=a.csv", "-pdimensions:=2", *flags)


def report(las, *arguments):
    """What was printed, and the anchors that are not well."""
    printed = las("report", *arguments, "-oreport").out
    anchors = json.loads(Path("report/summary.json").read_text())["runs"][0]["anchors"]
    return printed, {name: each for name, each in anchors.items() if each["condition"] != "ok"}


def conditions(anchors):
    return {name: each["condition"] for name, each in anchors.items()}


@pytest.fixture(params=["fixes.csv", "bag"])
def fixes(request):
    if request.param == "bag":
        request.getfixturevalue("rosbags")
    return request.param


@pytest.mark.parametrize("flags", [(), ("--anchors", "a.csv")], ids=["alone", "with the file"])
def test_silent_and_unknown_anchors_are_shown(las, fixes, flags):
    listed = {name: at for name, at in ROOM.items() if name != "A5"}
    listed |= {"<i>dead": (3, 3), "far": (200, 0)}
    solve(las, fixes, ROOM, CIRCLE, lambda name, time, _: name != "A1" or time < 20, listed)
    printed, found = report(las, fixes, *flags)
    expected = {"A1": "silent", "A5": "unknown", "<i>dead": "never heard", "far": "out of reach"}
    assert conditions(found) == expected
    assert [found["A1"][f"silent_{x}"] for x in ("from", "until")] == pytest.approx([20, 29.9])
    assert (found["A5"]["heard"], found["<i>dead"]["heard"]) == (1, 0)
    for words in ("'A1': silent", "'A5': unknown", "'<i>dead': never heard"):
        assert words in printed
    page = Path("report/index.html").read_text()
    for row in ("A1<td>silent from 20.0 s", "A5<td>unknown", "&lt;i&gt;dead<td>never heard"):
        assert f"<tr><td>{row}" in page


def test_the_silence_that_ends_the_fixes_is_named(las, fixes):
    site = {name: ROOM[name] for name in ("A0", "A1", "A2")}
    flags = "-pmode:=snapshot", "-pclock_model:=per_round"
    solve(
        las,
        fixes,
        site,
        CIRCLE,
        lambda name, time, _: name != "A1" or time < 15,
        site,
        *flags,
    )
    assert read_track(Path(fixes)).time.max() < 15
    assert conditions(report(las, fixes)[1]) == {"A1": "silent"}


def test_a_still_robot_misses_a_corner_that_is_as_far_as_the_others(las):
    site = {name: ROOM[name] for name in ("A0", "A1", "A2", "A3")}
    solve(las, "fixes.csv", site, 0 * CIRCLE + 5 + 4j, lambda name, *_: name != "A2")
    assert conditions(report(las, "fixes.csv")[1]) == {"A2": "never heard"}


def test_an_outage_or_lost_packets_are_no_anchors_fault(las):
    rng = np.random.default_rng(1)
    solve(las, "fixes.csv", ROOM, CIRCLE, lambda _, t, __: not 8 < t < 20 and rng.random() < 0.7)
    assert report(las, "fixes.csv")[1] == {}


def test_on_a_big_site_only_the_anchor_in_reach_is_blamed(las, fixes):
    path = 102 + 103j + 1.5 * TIME
    solve(las, fixes, GRID, path, lambda name, _, away: away < 20 and name != "G394")
    printed, found = report(las, fixes)
    assert {x: c for x, c in conditions(found).items() if c != "out of reach"} == {
        "G394": "never heard"
    }
    assert len(found) > 980
    assert len(printed) < 600
    assert Path("report/index.html").read_text().count("<tr><td>G") < 60


def test_a_thousand_silent_anchors_take_one_line_and_little_room(las):
    heard = {f"G{i}" for i in range(5, 1024, 83)}
    said = solve(las, "fixes.csv", GRID, 150 + 150j + CIRCLE, lambda name, *_: name in heard).err
    (line,) = said.splitlines()
    assert "anchors: never heard (G" in line
    assert len(line) < 200
    cells = [row["unheard_anchors"] for row in table("fixes.csv")]
    assert sum(map(len, cells)) < 30_000
    assert sorted(x for cell in cells if cell for x in json.loads(cell)) == sorted(
        GRID.keys() - heard
    )
    assert len(report(las, "fixes.csv")[0]) < 600


def test_an_older_table_needs_the_file_only_for_an_anchor_that_was_never_heard(las):
    listed = {name: at for name, at in ROOM.items() if name != "A5"}
    solve(las, "fixes.csv", ROOM, CIRCLE, lambda name, *_: name != "A4", listed)
    with Path("fixes.csv").open() as new, Path("old.csv").open("w") as old:
        csv.writer(old).writerows(row[:-2] for row in csv.reader(new))
    assert conditions(report(las, "old.csv")[1]) == {"A5": "unknown"}
    # Another spelling is the same anchor, and one that this file lacks is unknown too.
    Path("b.csv").write_text(Path("a.csv").read_text().replace("A0", "a0").replace("A3,0,8\n", ""))
    found = conditions(report(las, "old.csv", "--anchors", "b.csv")[1])
    assert found == {"A3": "unknown", "A4": "never heard", "A5": "unknown"}


def test_with_no_id_in_common_both_lists_are_shown(las, fixes):
    site = {f"post {name}": at for name, at in ROOM.items()}
    solve(las, fixes, site, CIRCLE, lambda *_: True, ROOM)
    expected = dict.fromkeys(site, "unknown") | dict.fromkeys(ROOM, "never heard")
    assert conditions(report(las, fixes)[1]) == expected


def test_the_nodes_markers_place_an_anchor_at_its_ball(las, rosbags):
    from las_sdt_ros.io.bags.typestore import blank
    from las_sdt_ros.io.bags.writer import bag_writer

    message = blank(topics.MARKERS.type)
    for group, text, z in (("anchors", "", 2.0), ("names", "A0", 2.7), ("covariance", "", 0.0)):
        marker = blank("visualization_msgs/msg/Marker")
        marker.ns, marker.text, marker.pose.position.z = group, text, z
        marker.texture.data = marker.mesh_file.data = np.zeros(0, np.uint8)
        message.markers.append(marker)
    with bag_writer(Path("bag")) as bag:
        bag.write(topics.POSE, 0, blank(topics.POSE.type))
        for time in range(4):
            bag.write(topics.MARKERS, time, message)
    assert read_track(Path("bag")).anchors == {"A0": [0, 0, 2]}
