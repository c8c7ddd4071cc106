"""Plays a bag through the localizer on sim time, and ends when the bag does."""

from pathlib import Path

from launch.actions import ExecuteProcess, GroupAction, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from las_sdt_ros.io.bags.contents import Contents
from las_sdt_ros.io.bags.events import input_topics, resolve
from las_sdt_ros.io.bags.support import lack_of_rosbags
from las_sdt_ros.ros.launching import argument, include_localizer
from launch import LaunchContext, LaunchDescription


def stock_player(given: dict[str, str]) -> list[ExecuteProcess]:
    """`ros2 bag play`, held until the localizer listens. Its own delay would recur in each loop."""
    bag, namespace = Path(given["bag"]).expanduser(), given["namespace"]
    inputs = input_topics(Contents(bag), namespace, {})[1]
    remaps = [f"{name}:={resolve(namespace, topic.name)}" for name, topic in inputs.items()]
    remaps += [f"__ns:={resolve('', namespace)}"] * bool(namespace)
    command = ["ros2", "bag", "play", str(bag), "--rate", given["rate"], "--clock", "200"]
    command += ["--start-paused", "--disable-keyboard-controls"]
    command += ["--loop"] * (given["loop"].lower() == "true")
    command += ["--topics", *inputs, "--remap", *remaps]
    gate = {"executable": "replay_gate", "namespace": namespace or None, "on_exit": Shutdown()}
    return [
        ExecuteProcess(
            cmd=command,
            output="screen",
            on_exit=lambda event, _: Shutdown() if event.returncode else None,
        ),
        Node(package="las_sdt_ros", output="screen", **gate),
    ]


def player(context: LaunchContext) -> list[ExecuteProcess]:
    def value(name: str, kind: type) -> ParameterValue:
        return ParameterValue(LaunchConfiguration(name), value_type=kind)

    given = context.launch_configurations
    if lack_of_rosbags():
        return stock_player(given)
    playback = {
        "bag": value("bag", str),
        "bag_namespace": value("namespace", str),
        "rate": value("rate", float),
        "loop": value("loop", bool),
    }
    return [
        Node(
            package="las_sdt_ros",
            executable="play_bag",
            namespace=given["namespace"] or None,
            parameters=[playback],
            output="screen",
            on_exit=Shutdown(),
        )
    ]


def generate_launch_description() -> LaunchDescription:
    actions = [
        argument("bag", None, "The bag to play."),
        argument("rate", "1.0", "Times real time."),
        argument("loop", "false", "Play for ever."),
        argument("namespace", "", "The robot's."),
        include_localizer(use_sim_time="true", max_delay="0"),
        OpaqueFunction(function=player),
    ]
    return LaunchDescription([GroupAction(actions)])
