"""Beside rosbag2, robot_localization and Nav2. Each test skips where its package is missing."""

import numpy as np
import pytest
from driving import ROOT, Drive, record_with_map_to_odom
from scenes import rms

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import stamp_of

HALL = f"anchors_file:={ROOT}/config/hall_anchors.csv"


def programs_of(package):
    from ament_index_python import get_packages_with_prefixes

    if (prefix := get_packages_with_prefixes().get(package)) is None:
        pytest.skip(f"{package} is not installed")
    return f"{prefix}/lib/{package}"


@pytest.fixture
def replay(rig, launch, rosbags):
    programs_of("ros2bag")
    given = "bag:=run", "rosbag2:=true", f"namespace:={rig.namespace}"
    return lambda *arguments: launch("launch/replay.launch.py", *given, *arguments)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_ros2_bag_play_at_rate_5_gives_the_fixes_of_a_namespaced_bag(rig, las, replay, storage):
    placed = "--namespace", rig.namespace, "--storage", storage
    las("simulate", "-o", "run", "--duration", 18, *placed)
    rig.listen(topics.POSE)
    process = replay("rate:=5", HALL)
    rig.until(lambda: len(rig.heard[topics.POSE]) >= 0.95 * 360 and process.poll() is not None)
    assert process.returncode == 0


@pytest.mark.parametrize("rosbag2", ["true", "false"])
@pytest.mark.parametrize("frame", ["map", "site"])
def test_either_player_loops_without_the_recorded_map_to_odom(
    rig, las, replay, tmp_path, rosbag2, frame
):
    record_with_map_to_odom(tmp_path / "run", rig.namespace, frame)
    (tmp_path / "site.yaml").write_text(
        f"las_sdt:\n  ros__parameters:\n    dimensions: 2\n    map_frame: {frame}\n"
    )
    rig.listen(everyones := topics.TF._replace(name="everyones_tf"))
    files = "params_file:=site.yaml", f"anchors_file:={ROOT}/config/paper_anchors.csv"
    replay("loop:=true", f"rosbag2:={rosbag2}", *files)
    rig.until(lambda: len(rig.heard[everyones]) >= 30)
    links = [link for each in rig.heard[everyones] for link in each.transforms]
    assert "base_link" in {link.child_frame_id for link in links}
    assert "recorded" not in {link.child_frame_id for link in links}


def test_the_robot_localization_example_is_near_whenever_its_filter_is_sure(rig):
    example = ROOT / "examples/robot_localization.yaml"
    filtered = topics.ODOM._replace(name="odometry/filtered")
    program = f"{programs_of('robot_localization')}/ekf_node"
    rig.listen(filtered, topics.TRUTH, topics.POSE)
    named = "-r", "__node:=ekf_filter_node_map", "--params-file", example
    rig.spawn(program, *rig.remapping, *named)
    # As on a robot, odometry comes before the first fix.
    rig.advertise(topics.ODOM)
    sample, now = Drive().odometry(), rig.node.get_clock().now
    rig.until(
        lambda: rig.heard[filtered], lambda: rig.send(sample._replace(stamp=now().nanoseconds))
    )
    assert rig.heard[filtered][0].pose.covariance[0] > 1
    rig.start("localizer", HALL, file=example)
    rig.until(lambda: rig.node.count_subscribers(topics.ODOM.name) == 2)
    rig.start("simulator", file=None)
    rig.until(lambda: len(rig.heard[topics.TRUTH]) >= 300)

    def track(messages):
        places = ((stamp_of(x), x.pose.pose.position) for x in messages)
        return np.array([(stamp / 1e9, at.x, at.y) for stamp, at in places])

    truth = track(rig.heard[topics.TRUTH])
    sure = track(each for each in rig.heard[filtered] if each.pose.covariance[0] < 1)
    time, *place = sure[(truth[0, 0] < sure[:, 0]) & (sure[:, 0] < truth[-1, 0])].T
    errors = np.hypot(*(place[i] - np.interp(time, truth[:, 0], truth[:, i + 1]) for i in (0, 1)))
    assert len(errors) > 100
    assert rms(errors) < 0.1


def test_the_nav2_example_serves_a_map_with_nav2s_own_parameters(
    rig, launch, tmp_path, monkeypatch
):
    programs_of("nav2_map_server")
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    (tmp_path / "map.pgm").write_bytes(b"P5 3 2 255 " + bytes(6))
    (tmp_path / "map.yaml").write_text(
        "{image: map.pgm, resolution: 1.0, origin: [0.0, 0.0, 0.0], negate: 0,\n"
        " occupied_thresh: 0.65, free_thresh: 0.25}"
    )
    (tmp_path / "anchors.csv").write_text((ROOT / "config/paper_anchors.csv").read_text())
    (settings := tmp_path / "nav2.yaml").write_text(
        "map_server:\n  ros__parameters:\n    frame_id: site\n"
        "las_sdt:\n  ros__parameters:\n    dimensions: 2\n    anchors_file: anchors.csv\n"
    )
    rig.advertise(topics.ROUND)
    rig.listen(topics.POSE, grid := topics.Topic("map", "nav_msgs/msg/OccupancyGrid", True))
    given = (
        f"namespace:={rig.namespace[1:]}",
        f"params_file:={settings}",
        f"map:={tmp_path}/map.yaml",
    )
    launch("examples/nav2_localization.launch.py", *given)
    drive = Drive()
    rig.until(lambda: rig.heard[topics.POSE] and rig.heard[grid], lambda: rig.send(drive.round()))
    assert (rig.heard[grid][0].header.frame_id, rig.heard[grid][0].info.width) == ("site", 3)
