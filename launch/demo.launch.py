"""The simulator and the localizer, on this machine only."""

import os

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, SetEnvironmentVariable
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    share, scene = FindPackageShare("las_sdt_ros"), LaunchConfiguration("scene")
    loopback = ("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    if os.environ.get("ROS_DISTRO") == "humble":
        loopback = ("ROS_LOCALHOST_ONLY", "1")
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scene", default_value="hall", choices=["hall", "paper", "pool", "flight"]
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Also start RViz."),
            SetEnvironmentVariable(*loopback),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource([share, "/launch/localizer.launch.py"]),
                launch_arguments=[("params_file", [share, "/config/", scene, ".yaml"])],
            ),
            Node(
                package="las_sdt_ros",
                executable="simulator",
                parameters=[{"scene": scene}],
                output="screen",
            ),
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", [share, "/config/las_sdt.rviz"]],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
