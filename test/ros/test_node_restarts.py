import math
import signal

import numpy as np
import pytest
from restarts import PLACES, Rover

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import stamp_of, vector
from las_sdt_ros.io.state_file import StateFile
from las_sdt_ros.pipeline.events import SECOND, Odometry

SITE = (
    "dimensions:=2",
    "clock_model:=zero",
    "mode:=tracking",
    *(f"anchors.A{i}:={list(place)}" for i, place in enumerate(PLACES)),
)


def transforms(rig):
    links = (each.transforms[0] for each in rig.heard[topics.TF])
    return {stamp_of(each) - SECOND: each.transform for each in links}


def drive(rig, events):
    """Send odometry, and wait for the transform of each sample."""
    for event in events:
        rig.send(event)
        rig.until(lambda event=event: event.stamp in transforms(rig))


def pose_by_tf(rig, odometry):
    link = transforms(rig)[odometry.stamp]
    turn, own = (
        2 * math.atan2(*x) for x in ((link.rotation.z, link.rotation.w), odometry.orientation[2:])
    )
    place = complex(*vector(link.translation)[:2]) + complex(*odometry.position[:2]) * np.exp(
        1j * turn
    )
    return place, turn + own


def assert_right(rig, rover, events, metres):
    last = [each for each in events if isinstance(each, Odometry)][-1]
    rig.until(lambda: last.stamp in transforms(rig))
    (place, yaw), (true_place, true_yaw) = pose_by_tf(rig, last), rover.truth[last.stamp]
    assert abs(place - true_place) < metres
    assert abs(math.remainder(yaw - true_yaw, math.tau)) < 0.1


@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_parked_robot_has_tf_after_a_restart_unless_it_was_carried_away(tmp_path, ros, end):
    from harness import Rig

    rover, file = Rover(), StateFile(str(tmp_path / "state.json"))
    parameters = *SITE, f"state_file:={file.path}"
    with Rig(tmp_path) as rig:
        rig.localizer(*parameters, file=None)
        assert "does not exist yet" in rig.log
        rig.solve(*rover.go(10, 0.8, 0.2), *rover.go(1))
        if end == signal.SIGKILL:
            rig.until(
                lambda: (x := file.read()) and abs(complex(*x.antenna[:2]) - rover.place) < 0.2
            )
        rig.process.send_signal(end)
        assert rig.process.wait(60) == -signal.SIGKILL * (end == signal.SIGKILL)
    rover.reboot()
    with Rig(tmp_path) as rig:
        rig.localizer(*parameters, file=None)
        rig.solve(*(events := rover.go(0.2)))
        assert_right(rig, rover, events, 0.25)
        assert 1 < rig.heard[topics.POSE][0].pose.covariance[35] < 1.2
        rig.diagnosis(lambda x: x.message == "localized", lambda: rig.send(*rover.go(0.1)))
    rover.place += 3
    with Rig(tmp_path) as rig:
        rig.localizer(*parameters, file=None)
        rig.solve(*rover.go(2))
        summary, _ = rig.diagnosis(
            lambda x: "no map to odom" in x.message, lambda: rig.send(*rover.go(0.1))
        )
        assert summary.level == summary.WARN
        assert "drive about a metre, or give an initialpose" in summary.message
        assert "from its saved pose" in rig.log
        assert not rig.heard[topics.TF]


def test_tf_comes_from_an_initial_pose_and_lasts_through_an_outage(rig):
    rover = Rover()
    pose = "initial_pose.x:=6", "initial_pose.y:=5", "initial_pose.z:=0", "initial_pose.yaw:=0.7"
    rig.localizer(*SITE, "set_initial_pose:=true", *pose, file=None)
    rig.solve(*(events := rover.go(0.2)))
    assert_right(rig, rover, events, 0.25)
    rig.solve(*rover.go(10, 0.5, 0.1))
    drive(rig, events := rover.go(12, 0.5, 0.1, radio=False))
    assert_right(rig, rover, events, 0.3)
    predicted = rig.heard[topics.PREDICTED_POSE]
    rig.until(lambda: stamp_of(predicted[-1]) == events[-1].stamp)
    assert predicted[-1].pose.covariance[0] > 2 * rig.heard[topics.POSE][-1].pose.covariance[0]


def test_a_state_file_that_cannot_be_used_costs_a_warning(rig, tmp_path):
    (tmp_path / "file").touch()
    rover = Rover()
    rig.localizer(*SITE, f"state_file:={tmp_path}/file/state.json", "publish_tf:=false", file=None)
    rig.diagnosis(lambda x: "cannot be written" in x.message, lambda: rig.send(*rover.go(0.1)))
    assert rig.solve(*rover.go(0.2)).valid
