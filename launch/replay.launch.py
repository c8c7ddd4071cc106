"""Plays a bag through the localizer on sim time, and ends when the bag does."""

from pathlib import Path

from launch.actions import ExecuteProcess, GroupAction, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration, TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from las_sdt_ros.io.bags.playing import play_command
from las_sdt_ros.io.bags.support import lack_of_rosbags
from las_sdt_ros.io.parameter_file import read_parameters
from las_sdt_ros.pipeline.settings import Settings
from las_sdt_ros.ros.launching import argument, include_localizer, parameter_file
from launch import LaunchContext, LaunchDescription


def map_frame(context: LaunchContext) -> dict[str, ParameterValue]:
    """The localizer's, as a player's parameter."""
    (files, _), namespace = parameter_file(context), context.launch_configurations["namespace"]
    chosen = read_parameters(files[0].evaluate(context), Settings, namespace) if files else {}
    frame = TextSubstitution(text=chosen.get("map_frame", Settings.map_frame))
    return {"map_frame": ParameterValue(frame, value_type=str)}


def stock_player(given: dict[str, str], frame: dict[str, ParameterValue]) -> list[ExecuteProcess]:
    """`ros2 bag play`, and the gate that holds it until the localizer listens."""
    bag, namespace = Path(given["bag"]).expanduser(), given["namespace"]
    command = play_command(bag, namespace, given["rate"], given["loop"].lower() == "true")
    gate = {"executable": "replay_gate", "namespace": namespace or None, "on_exit": Shutdown()}
    return [
        ExecuteProcess(
            cmd=command,
            output="screen",
            on_exit=lambda event, _: Shutdown() if event.returncode else None,
        ),
        Node(package="las_sdt_ros", parameters=[frame], output="screen", **gate),
    ]


def player(context: LaunchContext) -> list[ExecuteProcess]:
    def value(name: str, kind: type) -> ParameterValue:
        return ParameterValue(LaunchConfiguration(name), value_type=kind)

    given, frame = context.launch_configurations, map_frame(context)
    if given["rosbag2"].lower() == "true" or lack_of_rosbags():
        return stock_player(given, frame)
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
            parameters=[playback | frame],
            output="screen",
            on_exit=Shutdown(),
        )
    ]


def generate_launch_description() -> LaunchDescription:
    # A bad bag or parameter file must raise before any process starts, or that one would stay.
    players: list[ExecuteProcess] = []
    actions = [
        argument("bag", None, "The bag to play."),
        argument("rate", "1.0", "Times real time."),
        argument("loop", "false", "Play for ever."),
        argument("rosbag2", "false", "Use ros2 bag play even where rosbags is installed."),
        argument("namespace", "", "The robot's."),
        OpaqueFunction(function=lambda context: players.extend(player(context))),
        # A replay must neither begin from the robot's saved state nor replace it.
        include_localizer(use_sim_time="true", max_delay="0", state_file="none"),
        OpaqueFunction(function=lambda _: players),
    ]
    return LaunchDescription([GroupAction(actions)])
