import math
import signal
import time

import numpy as np
import pytest
from kits import les, place, rounds, write_site
from terminal import Talker

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import quaternion, stamp_of, vector
from las_sdt_ros.io.messages.encoding import set_header, set_xyz

EXAMPLE = "examples/autopilot.launch.py"


def pose(stamp, x=2.0):
    from geometry_msgs.msg import PoseWithCovarianceStamped

    message = PoseWithCovarianceStamped()
    set_header(message, stamp, "map")
    set_xyz(message.pose.pose.position, (x, 1.0, 0.5))
    message.pose.covariance[:] = np.diag([0.04, 0.01, 1e-6, 1e3, 1e3, 1e3]).ravel()
    return message


def test_a_pose_is_turned_and_a_bad_one_does_not_stop_the_node(rig):
    rig.advertise(topics.POSE)
    # Reliable, as mavros listens.
    rig.listen(topics.VISION_POSE)
    given = "autopilot:=px4", "x_bearing:=0", "fused:=xy", "max_age:=0"
    process = rig.start("autopilot_bridge", *given, file=None)
    publish, sent = rig.publishers[topics.POSE].publish, rig.heard[topics.VISION_POSE]
    rig.until(lambda: "not a pose" in rig.log, lambda: publish(pose(1, math.nan)))
    # A message that is cut short.
    publish(b"\x00\x01\x00\x00" + bytes(12))
    first, *_ = rig.until(lambda: sent, lambda: publish(pose(7)))
    assert (stamp_of(first), first.header.frame_id) == (7, "map_enu")
    assert vector(first.pose.pose.position) == pytest.approx((-1, 2, 0.5))
    assert quaternion(first.pose.pose.orientation) == pytest.approx((0, 0, 0.5**0.5, 0.5**0.5))
    assert first.pose.covariance[::7] == pytest.approx([0.01, 0.04, 1e3, 1e3, 1e3, 1e3])
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert "Traceback" not in rig.log


def test_an_old_pose_is_withheld(rig):
    rig.advertise(topics.POSE)
    rig.listen(topics.VISION_POSE)
    rig.start("autopilot_bridge", "autopilot:=px4", "x_bearing:=0", "fused:=xy", file=None)
    publish, sent = rig.publishers[topics.POSE].publish, rig.heard[topics.VISION_POSE]
    rig.until(lambda: "max_age" in rig.log, lambda: publish(pose(time.time_ns() - 10**9, x=9)))
    first, *_ = rig.until(lambda: sent, lambda: publish(pose(time.time_ns())))
    assert first.pose.pose.position.y == pytest.approx(2)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (["autopilot:=px4"], "x_bearing must be given"),
        (["x_bearing:=0"], "autopilot must be given"),
        (["autopilot:=px4", "x_bearing:=north"], "x_bearing must be a number"),
    ],
)
def test_nothing_is_guessed(rig, given, words):
    assert rig.start("autopilot_bridge", *given, file=None).wait(60) == 1
    assert words in rig.log
    assert "Traceback" not in rig.log


@pytest.fixture
def tick(tmp_path):
    """Lets a tag at rest print, at `port`."""
    tag = Talker(tmp_path / "port", (les(*each) for each in enumerate(rounds(10**6, speed=0.0))))
    yield lambda: tag.tick(time.monotonic())
    tag.pull_out()


@pytest.mark.parametrize(
    ("site", "fused", "words"),
    [
        ("dimensions:=2", "xy_yaw", "the heading is not known"),
        ("dimensions:=2", "xyz", "a 2D height"),
        ("dimensions:=3", "xy", "set max_height"),
        ("max_height:=2", "xyz", "sending poses"),
    ],
)
def test_what_a_kits_poses_lack_is_named(rig, tmp_path, tick, site, fused, words):
    rig.start("localizer", site, file=None)
    given = "autopilot:=ardupilot", "x_bearing:=90", f"fused:={fused}", "max_age:=0"
    rig.start("autopilot_bridge", *given, file=None)
    rig.start("range_driver", f"port:={tmp_path}/port", file=None)
    rig.until(lambda: words in rig.log, tick)


def test_the_launch_file_takes_a_kit_to_mavros(rig, launch, tmp_path, tick):
    rig.listen(topics.VISION_POSE)
    kit = f"port:={tmp_path}/port", f"params_file:={write_site(tmp_path, les)}"
    given = "autopilot:=ardupilot", "x_bearing:=0", "fused:=xy", f"namespace:={rig.namespace}"
    process, sent = launch(EXAMPLE, *kit, *given), rig.heard[topics.VISION_POSE]
    rig.until(lambda: len(sent) > 10, tick)
    x, y, z = place(0)
    assert vector(sent[-1].pose.pose.position) == pytest.approx((-y, x, z), abs=0.1)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert rig.log.count("finished cleanly") == 3


@pytest.mark.parametrize("missing", ["port", "autopilot", "x_bearing"])
def test_the_launch_file_starts_no_process_without_it(rig, launch, tmp_path, missing):
    given = {"port": tmp_path / "port", "autopilot": "px4", "x_bearing": 0}
    words = (f"{name}:={value}" for name, value in given.items() if name != missing)
    assert launch(EXAMPLE, *words).wait(60) == 1
    assert missing in rig.log
    assert "process started" not in rig.log
