import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from las_sdt_ros.io.track_files import read_track

MARKUP = "<img src=x onerror=document.title=1>"


@pytest.fixture
def truth(las):
    """Time, x, y and z of a run whose fixes are in fixes.csv."""
    las("simulate", "-o", "run.csv", "--duration", 12)
    Path("run.csv").write_text(Path("run.csv").read_text().replace(",A3,", f",{MARKUP},"))
    las("solve", "run.csv", "-o", "fixes.csv", "-p", "mode:=tracking")
    return np.loadtxt("run_truth.csv", delimiter=",", skiprows=1)[:, :4]


def summary(las, *arguments):
    las("report", *arguments, "-o", "report")
    return json.loads(Path("report/summary.json").read_text())["runs"]


def against(las, rows, *options):
    np.savetxt("truth.tum", np.column_stack((rows, np.tile((0, 0, 0, 1), (len(rows), 1)))), "%.6f")
    (run,) = summary(las, "fixes.csv", "--truth", "truth.tum", *options)
    return run["horizontal_rmse"], " ".join(run["notes"])


def test_a_truth_on_another_time_base_and_in_another_frame(las, truth):
    rmse, notes = against(las, truth)
    assert (rmse < 0.06, notes) == (True, "")
    moved = np.column_stack((truth[:, 0] - 777.7, -truth[:, 2], truth[:, 1] + 5, truth[:, 3]))
    for offset in ("777.7", "auto"):
        found, notes = against(las, moved, "--align", "--time-offset", offset)
        assert found == pytest.approx(rmse, rel=0.15)
        assert "turned by -90" in notes or "turned by -89.9" in notes


def test_dropouts_are_skipped_and_a_sparse_truth_is_noted(las, truth):
    assert "too sparse to trust" in against(las, truth[::30])[1]
    truth[50:80, 1:] = np.nan
    rmse, notes = against(las, truth)
    assert (rmse < 0.06, "30 of the truth's" in notes) == (True, True)


def test_runs_are_compared_and_no_picture_is_left_over(las, truth):
    las("solve", "run.csv", "-o", "alone.csv")
    tracked, alone = summary(las, "fixes.csv", "alone.csv", "--truth", "run_truth.csv")
    assert tracked["horizontal_rmse"] < alone["horizontal_rmse"]
    summary(las, "run_truth.csv")
    assert [each.name for each in Path("report").glob("*.png")] == ["track.png"]


def test_the_page_draws_itself_in_a_browser_and_keeps_text_as_text(las, truth, tmp_path):
    pytest.importorskip("plotly")
    browser = shutil.which("chromium") or pytest.skip("chromium is not installed")
    summary(las, "fixes.csv", "--truth", "run_truth.csv")
    flags = "headless no-sandbox disable-gpu no-first-run disable-background-networking dump-dom"
    command = [browser, *(f"--{flag}" for flag in flags.split()), "--disable-component-update"]
    command += [f"--user-data-dir={tmp_path}/profile", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command += ["--virtual-time-budget=20000", (tmp_path / "report/index.html").as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout
    drawn = re.sub(r"<script>.*?</script>", "", page, flags=re.DOTALL)
    assert drawn.count('class="main-svg"') >= 2
    for words in ("position (m)", "velocity (m/s)", "x error", "clock offset", "TOA residuals"):
        assert f">{words}" in drawn
    assert "<title>fixes.csv</title>" in drawn
    assert ">&lt;img src=x" in drawn
    assert "<img" not in drawn


def test_the_page_says_which_anchor_is_bad_and_which_run_is_better(las):
    las("simulate", "-o", "run.csv", "--duration", 6, "-p", "reflections:=0")
    header, *rows = (line.split(",") for line in Path("run.csv").read_text().splitlines())
    for row in rows[300:]:
        row[3] = str(float(row[3]) + (row[2] == "A5"))
    Path("run.csv").write_text("".join(",".join(row) + "\n" for row in (header, *rows)))
    for mode in ("tracking", "snapshot"):
        flat = "-pdimensions:=2", "-pantenna_height:=0.8"
        las("solve", "run.csv", "-o", f"{mode}.csv", f"-pmode:={mode}", *flat)
    printed = las("report", "tracking.csv", "snapshot.csv", "--truth", "run_truth.csv", "-oreport")
    assert "vertical" not in printed.out
    assert re.search(r"tracking.csv +snapshot.csv", printed.out)
    runs = json.loads(Path("report/summary.json").read_text())["runs"]
    assert runs[0]["horizontal_rmse"] < runs[1]["horizontal_rmse"]
    blocked = {name: each["blocked"] for name, each in runs[0]["anchors"].items()}
    assert blocked == pytest.approx(dict.fromkeys(blocked, 0.0) | {"A5": 0.68}, abs=0.05)


@pytest.mark.parametrize("fixes", ["fixes.csv", "bag"])
def test_learnt_delays_reach_the_report(las, rosbags, fixes):
    las("simulate", "-o", "run.csv", "--duration", 10, "-preflections:=0")
    las(
        "solve",
        "run.csv",
        "-o",
        fixes,
        "-pmode:=tracking",
        "-pdimensions:=2",
        "-pantenna_height:=0.8",
    )
    delays = read_track(Path(fixes)).delays
    assert sorted(delays) == [f"A{i}" for i in range(8)]
    assert 0 < max(map(abs, delays.values())) < 0.1
