"""Two robots under the same anchors: a localizer each, in its namespace, with its own frames."""

import os

from launch.actions import GroupAction, IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node, PushRosNamespace
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def robot(name: str, seed: int, still_time: float) -> GroupAction:
    share = FindPackageShare("las_sdt_ros")
    return GroupAction(
        [
            PushRosNamespace(name),
            # On a real robot, its radio driver and odometry take the simulator's place.
            Node(
                package="las_sdt_ros",
                executable="simulator",
                parameters=[{"frame_prefix": f"{name}/", "seed": seed, "still_time": still_time}],
            ),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource([share, "/launch/localizer.launch.py"]),
                launch_arguments=[
                    ("params_file", [share, "/config/hall.yaml"]),
                    # These take precedence over the parameter file, which the robots share.
                    ("odom_frame", f"{name}/odom"),
                    ("base_frame", f"{name}/base_link"),
                ],
            ),
        ]
    )


def generate_launch_description() -> LaunchDescription:
    # Simulated robots stay on this machine. Leave this out for real ones.
    humble = os.environ.get("ROS_DISTRO") == "humble"
    name, value = (
        ("ROS_LOCALHOST_ONLY", "1") if humble else ("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    )
    robots = [robot("robot1", 1, 1.0), robot("robot2", 2, 4.0)]
    return LaunchDescription([SetEnvironmentVariable(name, value), *robots])
