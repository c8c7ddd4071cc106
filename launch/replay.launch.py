"""Plays a bag through the localizer on sim time, and ends when the bag does."""

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    def value(name: str, kind: type) -> ParameterValue:
        return ParameterValue(LaunchConfiguration(name), value_type=kind)

    localizer = [FindPackageShare("las_sdt_ros"), "/launch/localizer.launch.py"]
    playback = {
        "bag": value("bag", str),
        "bag_namespace": value("namespace", str),
        "rate": value("rate", float),
        "loop": value("loop", bool),
    }
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The bag to play."),
            DeclareLaunchArgument("rate", default_value="1.0", description="Times real time."),
            DeclareLaunchArgument("loop", default_value="false", description="Play for ever."),
            # This also declares namespace, params_file and anchors_file.
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(localizer),
                launch_arguments=[("use_sim_time", "true")],
            ),
            Node(
                package="las_sdt_ros",
                executable="play_bag",
                namespace=LaunchConfiguration("namespace"),
                parameters=[playback],
                output="screen",
                on_exit=Shutdown(),
            ),
        ]
    )
