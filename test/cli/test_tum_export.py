from pathlib import Path

import numpy as np
import pytest

from las_sdt_ros.io.track_files import read_track

YAW = np.linspace(1, 2, 10)


def export(las, known_from):
    """Until then the table has no orientation, or an IMU's with a sigma that disowns its yaw."""
    rows = ["time,x,y,qx,qy,qz,qw,sigma_yaw"]
    for i, yaw in enumerate(YAW):
        facing = f"0,0,{np.sin(yaw / 2)},{np.cos(yaw / 2)},{0.01 if i >= known_from else 31.6}"
        rows.append(f"{i},{i},1,{facing if i >= known_from or i % 2 else ',,,,'}")
    Path("fixes.csv").write_text("\n".join(rows) + "\n")
    return las("report", "fixes.csv", "--tum", "poses.tum", "--tum-positions", "all.tum").err


@pytest.mark.parametrize("known_from", [0, 4])
def test_fixes_with_no_heading_are_left_out_of_poses_but_not_of_positions(las, known_from):
    said = export(las, known_from)
    assert ("4 of 10 fixes have no heading, and are left out" in said) == bool(known_from)
    poses, positions = read_track(Path("poses.tum")), read_track(Path("all.tum"))
    assert poses.time.tolist() == list(range(known_from, 10))
    assert poses.yaw == pytest.approx(YAW[known_from:])
    assert positions.position.tolist() == [[i, 1, 0] for i in range(10)]
    assert np.isnan(np.loadtxt("all.tum")[:, 4:]).all()


def test_a_run_with_no_heading_keeps_its_positions_and_gains_no_heading(las):
    assert "no fix has a heading" in export(las, 10)
    assert np.isnan(np.loadtxt("poses.tum")[:, 4:]).all()
    las("report", "poses.tum", "--truth", "fixes.csv", "--tum", "again.tum")
    assert Path("again.tum").read_text() == Path("poses.tum").read_text()
    track = read_track(Path("poses.tum"))
    assert (len(track.time), np.isnan(track.yaw).all()) == (10, True)


def test_a_heading_that_is_nearly_zero_is_still_one(las):
    Path("fixes.csv").write_text("time,x,y,qx,qy,qz,qw\n0,0,0,0,0,0.0002,1\n1,1,0,0,0,0,1\n")
    las("report", "fixes.csv", "--tum", "poses.tum")
    assert read_track(Path("poses.tum")).yaw == pytest.approx([0.0004])
