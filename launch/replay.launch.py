"""Plays a bag through the localizer on sim time, and ends when the bag does."""

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from las_sdt_ros.io.bags.events import resolve
from las_sdt_ros.io.bags.support import lack_of_rosbags
from las_sdt_ros.io.messages import topics
from launch import LaunchContext, LaunchDescription

# Seconds that `ros2 bag play` gives the localizer to start and to discover it.
DELAY = 5


def player(context: LaunchContext) -> list[ExecuteProcess]:
    def value(name: str, kind: type) -> ParameterValue:
        return ParameterValue(LaunchConfiguration(name), value_type=kind)

    given = context.launch_configurations
    if lack_of_rosbags():
        names = [resolve(given["namespace"], topic.name) for topic in topics.INPUTS]
        command = ["ros2", "bag", "play", given["bag"], "--rate", given["rate"]]
        command += ["--loop"] * (given["loop"].lower() == "true")
        command += ["--delay", str(DELAY), "--clock", "200", "--topics", *names]
        return [ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown())]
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
    localizer = [FindPackageShare("las_sdt_ros"), "/launch/localizer.launch.py"]
    actions = [
        DeclareLaunchArgument("bag", description="The bag to play."),
        DeclareLaunchArgument("rate", default_value="1.0", description="Times real time."),
        DeclareLaunchArgument("loop", default_value="false", description="Play for ever."),
        DeclareLaunchArgument("namespace", default_value="", description="The robot's."),
        # This also declares params_file and anchors_file.
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(localizer), launch_arguments=[("use_sim_time", "true")]
        ),
        OpaqueFunction(function=player),
    ]
    return LaunchDescription([GroupAction(actions)])
