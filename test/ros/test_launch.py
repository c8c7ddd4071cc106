import math
import signal

import pytest
from driving import ROOT, Drive
from restarts import PLACES, Rover

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import stamp_of
from las_sdt_ros.io.state_file import StateFile


def absolute(topic, namespace=""):
    return topic._replace(name=f"{namespace}/{topic.name.lstrip('/')}")


def test_the_localizer_takes_a_namespace_a_file_and_sim_time(rig, launch):
    from rcl_interfaces.srv import GetParameters

    rig.advertise(topics.ROUND)
    rig.listen(topics.POSE)
    arguments = (
        f"namespace:={rig.namespace}",
        f"params_file:={ROOT}/config/paper.yaml",
        "use_sim_time:=true",
        "clock_calibrator:=true",
    )
    process, drive = launch("launch/localizer.launch.py", *arguments), Drive()
    rig.until(lambda: rig.heard[topics.POSE], lambda: rig.send(drive.round()))
    for name in ("las_sdt", "clock_calibrator"):
        assert (
            rig.call(GetParameters, f"{name}/get_parameters", names=["use_sim_time"])
            .values[0]
            .bool_value
        )
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert rig.log.count("finished cleanly") == 2


@pytest.mark.parametrize("scene", ["hall", "pool", "paper"])
def test_the_demo_gives_fixes(rig, launch, scene):
    rig.listen(status := absolute(topics.STATUS))
    launch("launch/demo.launch.py", f"scene:={scene}")
    assert rig.until(lambda: sum(each.valid for each in rig.heard[status]) >= 3)


def test_a_replay_gives_the_bags_fixes_and_ends(rig, launch, las, rosbags, tmp_path):
    (settings := tmp_path / "robot.yaml").write_text(
        f"/**:\n  ros__parameters:\n    state_file: {tmp_path}/state.json\n"
    )
    las("simulate", "-o", "run", "--duration", 2, "--namespace", rig.namespace)
    rig.listen(topics.POSE)
    process = launch(
        "launch/replay.launch.py",
        "bag:=run",
        "rate:=2",
        f"namespace:={rig.namespace}",
        f"anchors_file:={ROOT}/config/hall_anchors.csv",
        "autostart:=false",
        f"params_file:={settings}",
    )
    # The player waits for an active localizer, and one that has answered knows of this listener.
    assert all(map(rig.transition, ("configure", "activate")))
    rig.until(lambda: len(rig.heard[topics.POSE]) == 40)
    assert stamp_of(rig.heard[topics.POSE][-1]) == pytest.approx(1001.95e9, abs=1e7)
    assert process.wait(60) == 0
    assert not (tmp_path / "state.json").exists()


@pytest.mark.parametrize("wrong", ["bag:=missing", "params_file:=missing"])
def test_a_replay_that_cannot_begin_starts_no_process(rig, launch, las, rosbags, wrong):
    las("simulate", "-o", "run", "--duration", 0.1)
    assert launch("launch/replay.launch.py", "bag:=run", "rosbag2:=true", wrong).wait(60) == 1
    assert "missing" in rig.log
    assert "process started" not in rig.log


def test_two_robots_are_localized_apart(rig, launch):
    robots = {name: absolute(topics.ODOMETRY, f"/{name}") for name in ("robot1", "robot2")}
    rig.listen(*robots.values())
    launch("examples/two_robots.launch.py")
    for name, topic in robots.items():
        # The heading is known only if that robot's odometry and frames reached its localizer.
        first, *_ = rig.until(
            lambda topic=topic: [m for m in rig.heard[topic] if m.pose.covariance[35] < 1]
        )
        assert first.child_frame_id == f"{name}/base_link"


# As nav2_bringup does it: push the namespace, hand on the same arguments, and include more after.
PARENT = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration as Value
from launch_ros.actions import PushRosNamespace


def generate_launch_description():
    source = PythonLaunchDescriptionSource(Value("child"))
    handed = [(name, Value(name)) for name in ("namespace", "params_file")]
    actions = [
        PushRosNamespace(Value("namespace")),
        IncludeLaunchDescription(source, launch_arguments=handed),
        DeclareLaunchArgument("autostart", default_value="mine"),
        DeclareLaunchArgument("use_sim_time", default_value="too"),
        LogInfo(msg=["later: ", Value("autostart"), " ", Value("use_sim_time")]),
    ]
    return LaunchDescription([GroupAction(actions)])
"""


@pytest.mark.parametrize(
    ("child", "arguments"),
    [
        ("examples/nav2_localization.launch.py", ()),
        ("launch/localizer.launch.py", ("namespaced_tf:=true",)),
    ],
)
def test_inside_a_parent_like_nav2s(rig, launch, tmp_path, monkeypatch, child, arguments):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    (parent := tmp_path / "parent.launch.py").write_text(PARENT)
    (settings := tmp_path / "nav2.yaml").write_text(
        "amcl:\n  ros__parameters:\n    alpha1: 0.2\n    layers: []\n"
        "las_sdt:\n  ros__parameters:\n    dimensions: 2\n"
        f"    anchors_file: {ROOT}/config/paper_anchors.csv\n"
    )
    rig.advertise(topics.ROUND)
    rig.listen(topics.POSE)
    given = f"child:={ROOT / child}", f"namespace:={rig.namespace[1:]}", f"params_file:={settings}"
    launch(parent, *given, "odom_topic:=wheels", *arguments)
    drive = Drive()
    rig.until(lambda: rig.heard[topics.POSE], lambda: rig.send(drive.round()))
    for name in ("wheels", "tf", "tf_static"):
        assert rig.until(lambda name=name: rig.node.count_subscribers(name))
    assert "later: mine too" in rig.log


def test_the_nav2_example_begins_at_a_given_pose_and_keeps_it(rig, launch, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    rover, rows = Rover(), "".join(f"A{i},{x},{y},{z}\n" for i, (x, y, z) in enumerate(PLACES))
    (tmp_path / "anchors.csv").write_text(f"id,x,y,z\n{rows}")
    (settings := tmp_path / "nav2.yaml").write_text(
        "las_sdt:\n  ros__parameters:\n    dimensions: 2\n    anchors_file: anchors.csv\n"
    )
    rig.advertise(topics.ROUND, topics.ODOM)
    rig.listen(topics.TF)
    given = f"namespace:={rig.namespace[1:]}", f"params_file:={settings}", "imu_topic:=gyro"
    launch("examples/nav2_localization.launch.py", *given, "initial_pose:=6 5 0.7")
    first, *_ = rig.until(lambda: rig.heard[topics.TF], lambda: rig.send(*rover.go(0.1)))
    assert first.transforms[0].transform.rotation.z == pytest.approx(math.sin(0.35))
    assert rig.node.count_subscribers("gyro")
    file = StateFile(f"{tmp_path}/las_sdt_state_{rig.namespace[1:]}.json")
    assert rig.until(file.read).antenna == pytest.approx((6, 5, 0), abs=0.3)
