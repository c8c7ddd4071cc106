"""Messages out of order, stray inputs and several tags, over DDS."""

import math

import numpy as np
import pytest
from driving import Drive, circling
from kits import PLACES, arduino, write_site
from sensor_msgs.msg import Range
from std_srvs.srv import Trigger
from terminal import Terminal

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import stamp_of, vector
from las_sdt_ros.pipeline.events import Broadcast, Link, Reception


def dropped(rig, problem):
    def has_it(summary):
        return any(each.key.startswith(f"dropped: {problem}") for each in summary.values)

    return rig.diagnosis(has_it)[0]


def test_a_repeated_or_swapped_round_keeps_the_heading_and_tf(rig):
    rig.localizer("mode:=tracking")
    events = circling(16, 2.0, (0, 0))[0]
    rounds = [i for i, each in enumerate(events) if isinstance(each, Broadcast)]
    overtaken, cut = events[rounds[-4]], rounds[-3] + 1
    rig.solve(*(each for each in events[:cut] if each is not overtaken))
    rig.send(events[cut - 1], overtaken)
    status = rig.solve(*events[cut:])
    assert len(rig.heard[topics.STATUS]) == len(rounds) - 1
    assert all(each.pose.covariance[35] < 0.01 for each in rig.heard[topics.POSE][-6:])
    links = rig.heard[topics.TF]
    rig.until(lambda: stamp_of(links[-1].transforms[0]) >= stamp_of(status) + 10**9)
    dropped(rig, "repeated or overtaken round")


def test_a_sonars_range_does_not_end_localization(rig):
    rig.localizer()
    drive, sonar, statuses = Drive(), Range(range=1.5, max_range=4.0), rig.heard[topics.STATUS]
    sonar.header.frame_id = "front_sonar"
    rig.publishers[topics.RANGE].publish(sonar)
    rig.until(lambda: statuses)
    assert "unknown anchor: front_sonar" in statuses[0].reason
    assert rig.solve(*drive.rounds(3)).valid
    rig.publishers[topics.RANGE].publish(sonar)
    summary = dropped(rig, "round of another input")
    assert {each.key: each.value for each in summary.values}["mode"] == "snapshot"
    assert rig.solve(*drive.rounds(3)).valid
    assert rig.call(Trigger, "las/reset").success
    assert rig.solve(*drive.rounds(3)).valid


def test_a_round_after_a_gap_comes_out_with_none_to_follow(rig):
    rig.localizer()
    rounds = Drive().rounds(12)
    assert stamp_of(rig.solve(*rounds[:6], rounds[-1])) == rounds[-1].stamp


def ranges(arm, rng):
    """Of a tag on a robot that stands at 5, 4 with a yaw of 1."""
    at = 5 + arm * math.cos(1), 4 + arm * math.sin(1), 0.5
    return {name: rng.normal(math.dist(each, at), 0.04) for name, each in PLACES.items()}


def assert_faces_right(rig):
    pose = rig.heard[topics.POSE][-1].pose
    facing = pose.pose.orientation
    assert vector(pose.pose.position)[:2] == pytest.approx((5, 4), abs=0.12)
    assert 2 * math.atan2(facing.z, facing.w) == pytest.approx(1, abs=0.2)
    assert pose.covariance[35] < 0.2**2


def test_two_range_drivers_give_a_heading_at_rest(rig, tmp_path):
    arms, rng = {"front": 0.4, "back": -0.4}, np.random.default_rng(0)
    rig.localizer(
        *(f"tags.{k}:=[{x}, 0.0, 0.0]" for k, x in arms.items()), file=write_site(tmp_path)
    )
    tags = {name: Terminal(tmp_path / name) for name in arms}
    for name in arms:
        rig.start("range_driver", f"port:={tmp_path}/{name}", f"frame_id:={name}", file=None)

    def send():
        for name, tag in tags.items():
            tag.read()
            tag.write(arduino(0, ranges(arms[name], rng)))

    poses = rig.heard[topics.POSE]
    rig.until(lambda: sum(each.pose.covariance[35] < 1 for each in poses) > 40, send)
    assert_faces_right(rig)
    for tag in tags.values():
        tag.pull_out()


def test_rounds_in_two_antennas_frames_give_a_heading(rig, tmp_path):
    rig.localizer("clock_model:=zero", "mode:=tracking", file=write_site(tmp_path))
    arms, rng = [("front", 0.4), ("back", -0.4)], np.random.default_rng(0)
    rig.send(*(Link("base_link", k, (x, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)) for k, x in arms))
    for k in range(60):
        frame, arm = arms[k % 2]
        heard = [Reception(name, k / 20, each) for name, each in ranges(arm, rng).items()]
        rig.solve(Broadcast(10**9 + k * 10**9 // 20, frame, heard))
    assert_faces_right(rig)
    assert "1782@front" in rig.until(lambda: rig.heard[topics.DELAYS][1:])[-1].anchor_ids
