"""From the logs and tables of ranging kits to a track."""

import gzip
import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from driving import table
from kits import KITS, PLACES, arduino, lec, place, rounds, write_site
from scenes import rms

COUNT = 150
ROWS = [(k / 10, name, r) for k, each in enumerate(rounds(COUNT)) for name, r in each.items()]


@pytest.fixture
def solve(las, tmp_path):
    def run(content, *options, name="log.csv", kit=None, status=0):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        params = write_site(tmp_path, kit)
        return las("solve", name, "--params", params, "-o", "fixes.csv", *options, status=status)

    return run


def assert_tracked(start=0.0):
    fixes = [row for row in table("fixes.csv") if row["valid"] == "1"]
    assert len(fixes) >= 0.95 * COUNT
    found = np.array([[float(row[x]) for x in ("time", "x", "y")] for row in fixes])
    assert rms(found[:, 1:] - [place(time - start)[:2] for time in found[:, 0]]) < 0.07


def long_table(header="time,anchor_id,range", seconds=1, metres=1):
    return f"{header}\n" + "".join(
        f"{t * seconds:.3f},{name},{r * metres}\n" for t, name, r in ROWS
    )


@pytest.mark.parametrize("kit", KITS)
def test_a_kits_log(solve, kit):
    log = b"".join(kit(*each) for each in enumerate(rounds(COUNT)))
    solve(b"dwm> \r\n\r\n" + log, "--rate=10", name="log.txt", kit=kit)
    assert_tracked()


@pytest.mark.parametrize("kit", [lec, arduino])
def test_a_terminals_stamps_give_the_times(solve, kit):
    log = "".join(
        f"10:00:{k / 5:06.3f} -> {line}\n"
        for k, each in enumerate(rounds(COUNT, speed=2.0))
        for line in kit(k, each).decode().splitlines()
    )
    solve(log, name="log.txt", kit=kit)
    assert_tracked(start=36_000.0)


@pytest.mark.parametrize(
    ("header", "unit", "separator"),
    [("{}", 1, ","), ("range_{}_mm", 1000, ";"), ("Anchor {} (cm)", 100, "\t"), ("d0x{}", 1, ",")],
)
def test_a_column_for_each_anchor(solve, header, unit, separator):
    rows = [["Timestamp", *map(header.format, PLACES)]]
    rows += [[k / 10, *(unit * r for r in each.values())] for k, each in enumerate(rounds(COUNT))]
    solve("\ufeff" + "".join(separator.join(map(str, row)) + "\r\n" for row in rows))
    assert_tracked()


def test_a_column_that_misses_its_anchor_is_named(solve):
    *known, last = PLACES
    rows = [["time", *known, "9999"], *([k / 10, *x.values()] for k, x in enumerate(rounds(5)))]
    printed = solve("".join(",".join(map(str, row)) + "\n" for row in rows)).err
    assert f"the anchors {last}, and no anchor for the columns 9999" in printed


def test_a_log_that_a_power_loss_padded_is_a_cut_log(solve):
    solve(long_table("time,AnchorID,dist") + "15.0,17" + "\0" * 5000)
    assert_tracked()


def test_ids_that_pandas_wrote_as_floats(solve):
    solve("time,anchor_id,range\n" + "".join(f"{t},{name}.0,{r}\n" for t, name, r in ROWS))
    assert_tracked()


def test_toa_in_nanoseconds_is_a_time(solve):
    solve(long_table("time,anchor_id,toa (ns)", metres=1 / 0.299792458))
    assert_tracked()


def test_differences_between_pairs(solve):
    pairs = pairwise(ROWS)
    rows = (f"{b[0]},{a[1]},{b[1]},{b[2] - a[2]}\n" for a, b in pairs if a[0] == b[0])
    solve("time,anchor_a,anchor_b,tdoa\n" + "".join(rows), "-pclock_model:=per_round")
    assert_tracked()


def test_a_ros1_bag(solve, las, tmp_path, rosbags):
    from rosbags.rosbag1 import Writer
    from rosbags.typesys import Stores, get_typestore

    store, kind = get_typestore(Stores.ROS1_NOETIC), "sensor_msgs/msg/Range"
    with Writer(tmp_path / "run.bag") as writer:
        connection = writer.add_connection("/uwb/any_name", kind, typestore=store)
        for time, name, r in ROWS:
            stamp = round((100 + time) * 1e9)
            when = store.types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
            header = store.types["std_msgs/msg/Header"](0, when, name)
            message = store.types[kind](header, 0, math.tau, 0.0, 100.0, r)
            writer.write(connection, stamp, store.serialize_ros1(message, kind))
    las("solve", "run.bag", "--params", write_site(tmp_path), "-o", "fixes.csv")
    assert_tracked(start=100.0)


def test_two_tags_are_not_merged(solve):
    rows = (f"{t},{tag},{name},{r + (tag == 'b')}\n" for t, name, r in ROWS for tag in "ab")
    log = "time,tag,anchor_id,range\n" + "".join(rows)
    assert "--tag" in solve(log, status=1).err
    solve(log, "--tag", "a")
    assert_tracked()


@pytest.mark.parametrize(("scales", "unit"), [({"metres": 1000}, "mm"), ({"seconds": 1000}, "ms")])
def test_a_likely_unit_is_named(solve, scales, unit):
    assert unit in solve(long_table(**scales), status=1).err


def test_blank_lines_are_refused_long_before_they_end(solve):
    assert "log.csv.gz" in solve(gzip.compress(b"\n" * 10**8), name="log.csv.gz", status=1).err


def test_fixes_go_to_standard_output(solve):
    lines = solve(long_table(), "-o", "-").out.splitlines()
    assert lines[0].startswith("time,")
    assert len(lines) == COUNT + 1
    assert not Path("-").exists()


def test_a_plan_for_four_anchors_needs_their_clock_model(las, tmp_path):
    write_site(tmp_path)
    assert las("plan", "anchors.csv", "--dimensions", 2, "--clock-model", "zero", "-o", "map.png")
    assert Path("map.png").stat().st_size > 10_000
