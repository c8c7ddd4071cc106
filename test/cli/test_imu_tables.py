import math
from pathlib import Path

import numpy as np
import pytest
from driving import table
from gaps import ORIENTATION, bridged, columns

from las_sdt_ros.io.tables.fixes import COLUMNS
from las_sdt_ros.io.track_files import read_track
from las_sdt_ros.offline import solve_log

SOLVE = "solve", "run.csv", "-o", "fixes.csv", "--params", "config/flight.yaml"


def last_rotation():
    return [float(table("fixes.csv")[-1][name]) for name in ORIENTATION]


@pytest.fixture
def flown(las):
    las("simulate", "--scene", "flight", "-o", "run.csv", "--duration", 12, "-p", "imu_rate:=50")
    return las


def test_predictions_have_a_row_for_each_sample_and_the_report_takes_them(flown):
    flown(*SOLVE, "--imu", "run_imu.csv", "--predictions", "between.csv")
    rows, samples = table("between.csv"), table("run_imu.csv")
    assert tuple(rows[0]) == COLUMNS
    assert [x["time"] for x in rows] == [x["time"] for x in samples[-len(rows) :]]
    assert len(rows) > len(samples) - 10
    *_, sigma = columns("between.csv", "qx", "qy", "qz", "qw", "sigma_yaw").T
    assert (sigma[0] > 30, sigma[-1] < 0.1) == (True, True)
    yaw = read_track(Path("between.csv")).yaw
    assert (np.isnan(yaw) == (sigma > 30)).all()
    flown("report", "between.csv", "--truth", "run_truth.csv", "-o", "report")
    fixes = solve_log("run.csv", params="config/flight.yaml", imu="run_imu.csv")
    assert fixes[-1]["qz"] == float(table("fixes.csv")[-1]["qz"])


def test_a_bag_gives_the_same_with_its_mounting(flown, rosbags):
    flown(*SOLVE, "--imu", "run_imu.csv", "--predictions", "between.csv")
    turned = "-p", "imu_rate:=50", "-p", "imu_rpy:=[3.14159, 0.0, 1.0]"
    flown("simulate", "--scene", "flight", "-o", "bag", "--duration", 12, *turned)
    flown("solve", "bag", *SOLVE[2:], "--predictions", "of_bag.csv")
    one, other = (
        columns(x, "x", "y", "qx", "qy", "qz", "qw")[-1] for x in ("between.csv", "of_bag.csv")
    )
    assert one == pytest.approx(other, abs=0.05)


@pytest.mark.parametrize(
    "header",
    [
        "time,ax (g),ay (g),az (g),wx (deg/s),wy (deg/s),wz (deg/s)",
        "time,acc_x [g],acc_y [g],acc_z [g],gyro_x [dps],gyro_y [dps],gyro_z [dps]",
        "time,ax,ay,az,wx,wy,wz\ns,g,g,g,deg/s,deg/s,deg/s",
    ],
)
def test_units_that_a_table_states_are_taken_and_unstated_ones_are_named(flown, header):
    flown(*SOLVE, "--imu", "run_imu.csv")
    expected = last_rotation()
    rows = np.loadtxt("run_imu.csv", delimiter=",", skiprows=1)[::-1]
    rows *= [1, *[1 / 9.80665] * 3, *[180 / math.pi] * 3]
    np.savetxt("other.csv", rows, "%.9f", ",", header=header, comments="")
    assert "IMU" not in flown(*SOLVE, "--imu", "other.csv").err
    assert last_rotation() == pytest.approx(expected, abs=1e-4)
    np.savetxt("other.csv", rows, "%.9f", ",", header="time,ax,ay,az,wx,wy,wz", comments="")
    assert (
        "the IMU is left out: its acceleration is in g" in flown(*SOLVE, "--imu", "other.csv").err
    )


def test_mistakes_are_named_and_lose_nothing(flown):
    before = Path("run_imu.csv").read_text()
    for output in ("run_imu.csv", "run.csv", "fixes.csv"):
        printed = flown(*SOLVE, "--imu", "run_imu.csv", "--predictions", output, status=1)
        assert "would overwrite" in printed.err
    assert Path("run_imu.csv").read_text() == before
    assert "lacks the column ax" in flown(*SOLVE, "--imu", "run_truth.csv", status=1).err
    assert "it takes an IMU" in flown(*SOLVE, "--predictions", "between.csv").err
    for shift in ("\n11", "\n9"):
        Path("late.csv").write_text(before.replace("\n10", shift))
        assert "IMU" in flown(*SOLVE, "--imu", "late.csv").err


def test_the_real_recordings_meet_their_targets(recordings):
    folders = [each.parent for each in recordings.glob("*/imu.csv")]
    scores = {folder.name: bridged(folder) for folder in folders}
    upside_down = scores.pop("uwb_walk")
    assert upside_down.ratio < 1.05
    assert upside_down.coverage > 0.9
    assert np.exp(np.mean([math.log(each.ratio) for each in scores.values()])) < 0.65
    for each in scores.values():
        assert min(each.rows, each.coverage) > 0.9
        assert each.tilt < 1.6
        assert max(each.yaw, each.yaw_sigma) < 10
        assert each.yaw_coverage > 0.85
