import csv
import os
import re
from pathlib import Path

import numpy as np
import pytest
from driving import DW1000_WRAP, ROOT, in_a_process, table
from scenes import LIGHT, rms
from simulated import SimulatedRun
from sites import Trial

from las_sdt_ros.io.tables.measurements import measurement_writer
from las_sdt_ros.io.track_files import read_track
from las_sdt_ros.pipeline.events import Broadcast, Odometry


def figures(printed):
    return {name: float(value) for name, value in re.findall(r"(.+): +([\d.]+)", printed.out)}


def write_table(path, rows, columns):
    with Path(path).open("w", newline="") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize(("scene", "limit"), [("hall", 0.06), ("paper", 0.15), ("pool", 0.04)])
@pytest.mark.parametrize("suffix", [".csv", ""])
def test_simulate_solve_and_report(las, request, scene, limit, suffix):
    if not suffix:
        request.getfixturevalue("rosbags")
    las(
        "simulate",
        "-o",
        f"run{suffix}",
        "--scene",
        scene,
        "--duration",
        15 if scene == "hall" else 60,
    )
    las("solve", f"run{suffix}", "-o", f"fixes{suffix}", "--params", ROOT / f"config/{scene}.yaml")
    found = figures(
        las(
            "report",
            f"fixes{suffix}",
            "--truth",
            "run_truth.csv" if suffix else "run",
            "--tum",
            "fixes.tum",
        )
    )
    assert found["availability"] > 98
    assert found["horizontal RMSE"] < limit
    assert found["truth in the 95 % ellipse"] > 88
    assert {each.stem for each in Path("fixes_report").iterdir()} == {
        "track",
        "sigma",
        "errors",
        "distribution",
        "clock",
        "residuals",
        "index",
        "summary",
    }
    has_heading = np.isfinite(read_track(Path(f"fixes{suffix}")).yaw)
    assert np.loadtxt("fixes.tum").shape == (has_heading.sum() or len(has_heading), 8)


def test_the_reports_figures_on_a_known_track(las):
    Path("truth.csv").write_text("time,x,y,z\n0,0,0,0\n4,4,0,0\n")
    Path("fixes.csv").write_text(
        "time,valid,x,y,sigma_x,sigma_y\n1,1,1,3,1,1\n2,0,,,,\n3,1,4,0,1,1\n9,1,0,0,1,1\n"
    )
    found = figures(las("report", "fixes.csv", "--truth", "truth.csv"))
    assert (found["availability"], found["horizontal RMSE"], found["horizontal median"]) == (
        75,
        2.236,
        2,
    )
    assert (found["truth in the 95 % ellipse"], found["mean horizontal NEES"]) == (50, 5)


def test_three_columns_and_an_anchor_file_are_enough_even_through_wraps(las):
    las(
        "simulate",
        "-o",
        "run.csv",
        "--scene",
        "paper",
        "-p",
        "reflections:=0",
        "-p",
        "packet_loss:=0",
    )
    rows, columns = table("run.csv"), ["time", "anchor_id", "toa_m"]
    write_table("bare.csv", [row | {"time": float(row["time"]) + 10} for row in rows], columns)
    wrapped = [
        row
        | {
            "time": (float(row["time"]) + 10) % DW1000_WRAP,
            "toa_m": float(row["toa_m"]) % (DW1000_WRAP * LIGHT),
        }
        for row in rows
    ]
    write_table("wrapped.csv", wrapped, columns)
    assert "no anchors" in las("solve", "bare.csv", "-o", "a.csv", status=1).err
    settings = ("--params", ROOT / "config/paper.yaml", "-p", "mode:=tracking")
    las("solve", "bare.csv", "-o", "a.csv", *settings)
    las("solve", "wrapped.csv", "-o", "b.csv", *settings, "-p", f"clock_wrap_period:={DW1000_WRAP}")
    a, b = (
        [[float(row[name]) for name in ("time", "x", "y")] for row in table(path)]
        for path in ("a.csv", "b.csv")
    )
    assert (len(a), table("a.csv")[0]["estimator"]) == (75, "LSPM-UVD")
    np.testing.assert_allclose(a, b, atol=1e-3)


def test_an_invalid_round_has_a_row_with_empty_numbers(las):
    las("simulate", "-o", "run.csv", "--duration", 0.1, "-p", "packet_loss:=0")
    rows = table("run.csv")
    write_table("short.csv", rows[:10], list(rows[0]))
    las("solve", "short.csv", "-o", "fixes.csv")
    assert [(row["valid"], bool(row["x"]), bool(row["sigma_z"])) for row in table("fixes.csv")] == [
        ("1", True, True),
        ("0", False, False),
    ]


def test_outputs_never_replace_inputs_and_are_never_half_written(las, rosbags):
    las("simulate", "-o", "run.csv", "--duration", 1)
    las("convert", "run.csv", "-o", "bag")
    Path("link.csv").symlink_to("run.csv")
    Path("old.csv").write_text("precious")
    Path("bad.csv").write_text(Path("run.csv").read_text() + "99,oops\n")
    before = {path: path.is_dir() or path.read_bytes() for path in Path().rglob("*")}
    for source, output, words in (
        ("run.csv", "link.csv", "would overwrite"),
        ("bag", "bag/fixes.csv", "would overwrite"),
        ("run.csv", "bag", "already exists"),
        ("bad.csv", "old.csv", "bad.csv, row"),
        ("bad.csv", "new_bag", "bad.csv, row"),
        ("absent.csv", "old.csv", "absent.csv"),
    ):
        for command in ("solve", "convert"):
            error = las(command, source, "-o", output, status=1).err
            assert (words in error, error.count("\n")) == (True, 1), error
    assert {path: path.is_dir() or path.read_bytes() for path in Path().rglob("*")} == before


def test_plan_warns_and_finds_a_better_slot_order(las):
    ring = [(0, 0), (300, 0), (600, 0), (600, 300), (600, 600), (300, 600), (0, 600), (0, 300)]
    Path("ring.csv").write_text(
        "id,x,y,z\n" + "".join(f"${i}$^,{x},{y},0\n" for i, (x, y) in enumerate(ring))
    )
    printed = las("plan", "ring.csv", "--toa-sigma", 10, "--no-doppler", "--slot-interval", 0.05)
    present, better = map(float, re.findall(r"median ([\d.]+)", printed.out))
    assert better < present / 2
    assert "level" in printed.err
    assert "level" not in las("plan", "ring.csv", "--dimensions", 2).err
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    Path("line.csv").write_text(
        "id,x,y,z\n" + "".join(f"{i},{i},{2 * i},{i % 2}\n" for i in range(5))
    )
    assert "collinear" in las("plan", "line.csv").err
    assert not las("plan", ROOT / "config/hall_anchors.csv").err


def test_a_run_with_no_fix_ends_with_its_reason_and_what_to_try(las):
    las("simulate", "-o", "run.csv", "--duration", 1, "-p", "packet_loss:=0.8")
    last = las("solve", "run.csv", "-o", "fixes.csv").err.splitlines()[-1]
    assert "fixes, mainly for: too few" in last
    assert "Try " in last


def test_a_full_disk_is_one_line_that_names_the_file(las):
    las("simulate", "-o", "run.csv", "--duration", 2)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    done = in_a_process("solve", "run.csv", "-o", "fixes.csv", before=limit)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "fixes.csv: cannot be written" in done.stderr
    assert not Path("fixes.csv").exists()


def test_a_reader_that_has_gone_ends_the_command_quietly():
    closed = "import os\nread, write = os.pipe()\nos.close(read)\nos.dup2(write, 1)"
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    done = in_a_process("parameters", "--file", "loco.yaml", before=closed, env=buffered)
    assert (done.returncode, done.stderr) == (1, "")


def test_a_closed_standard_output_is_no_error(las):
    done = in_a_process("simulate", "-o", "run.csv", preexec_fn=lambda: os.close(1))
    assert (done.returncode, done.stderr) == (0, "")


def test_standard_input_is_read_and_tables_need_no_rosbags(las):
    las("simulate", "-o", "run.csv", "--duration", 1)
    las("solve", "run.csv", "-o", "expected.csv")
    options = {"before": "sys.modules['rosbags'] = None", "input": Path("run.csv").read_text()}
    assert in_a_process("solve", "-", "-o", "fixes.csv", **options).returncode == 0
    assert table("fixes.csv") == table("expected.csv")


def test_an_old_rosbags_is_named_with_what_to_install(las):
    Path("rosbags-0.9.dist-info").mkdir()
    Path("rosbags-0.9.dist-info/METADATA").write_text("Name: rosbags\nVersion: 0.9\n")
    done = in_a_process("simulate", "-o", "bag")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "too old, at 0.9; install it with pip" in done.stderr


def test_the_parameters_and_shipped_files_can_be_listed(las):
    assert "clock_model: running (running or zero or per_round)" in las("parameters").out
    assert "free_clocks: false" in las("parameters", "--simulator").out
    assert las("parameters", "--file", "loco.yaml").out == (ROOT / "config/loco.yaml").read_text()


def test_odometry_from_a_table_gives_the_heading_and_a_better_track(las):
    run = SimulatedRun(Trial(faults={"odometry": True, "round_rate": 2.0}), 0)
    lines = ["time,vx,yaw_rate,sigma_vx"]
    with measurement_writer(Path("run.csv")) as write:
        for event in run.events():
            if isinstance(event, Broadcast):
                write(event)
            elif isinstance(event, Odometry):
                lines.append(f"{event.stamp / 1e9},{event.linear[0]},{event.angular[2]},0.02")
    Path("wheels.csv").write_text("\n".join(lines))

    def error(*options):
        las("solve", "run.csv", "-o", "fixes.csv", "--params", "config/hall.yaml", *options)
        track = read_track(Path("fixes.csv"))
        return rms((track.position - run.simulation.antenna_at(track.time - 1000)[0])[:, :2])

    assert error() > 1.3 * error("--odometry", "wheels.csv")
    assert table("fixes.csv")[-1]["qw"]
