import pytest

from las_sdt_ros.analysis.scoring import compare, rms
from las_sdt_ros.io.track_files import read_track


@pytest.fixture
def solved(las, recordings, tmp_path):
    def solve(name, *options):
        dimensions = 2 if name == "uwb_room" else 3
        las(
            "solve",
            recordings / name / "measurements.csv",
            "-o",
            "fixes.csv",
            "-p",
            f"dimensions:={dimensions}",
            *options,
        )
        track = read_track(tmp_path / "fixes.csv")
        return track, compare(track, read_track(recordings / name / "truth.csv"))

    return solve


def median(values):
    return sorted(values)[len(values) // 2]


def test_uwb_room_round_by_round(solved):
    track, errors = solved("uwb_room")
    assert track.rounds == 13_719
    assert len(errors.time) >= 13_400
    assert median(errors.horizontal) <= 0.07
    assert rms(errors.horizontal) <= 0.085
    assert errors.horizontal.max() <= 1


def test_uwb_room_tracked(solved):
    _, errors = solved("uwb_room", "-p", "mode:=tracking")
    assert len(errors.time) >= 13_700
    assert rms(errors.horizontal) <= 0.05


def test_gnss_urban(solved):
    track, errors = solved("gnss_urban")
    assert track.rounds == 485
    assert median(errors.horizontal) <= 7.5
    tracked, smoothed = (
        solved("gnss_urban", "-p", "mode:=tracking")[1],
        solved("gnss_urban", "--smooth")[1],
    )
    assert len(tracked.time) >= 480
    assert rms(smoothed.horizontal) < rms(tracked.horizontal) <= 4


def test_gnss_walk_velocity(solved):
    _, errors = solved("gnss_walk")
    assert len(errors.time) > 530
    assert rms(errors.velocity[:, :2]) <= 0.21
