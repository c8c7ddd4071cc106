"""Takes the place of nav2_bringup's localization_launch.py: the localizer in place of AMCL.

Include it where bringup_launch.py includes that file, with the same arguments. Put the localizer's
parameters into Nav2's parameter file, under `las_sdt`.
"""

from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchContext, LaunchDescription


def map_server(context: LaunchContext) -> list[Node]:
    """Only if there is a map: the localizer needs none."""
    if not context.launch_configurations["map"]:
        return []
    clock = {"use_sim_time": LaunchConfiguration("use_sim_time")}
    picture = {"yaml_filename": ParameterValue(LaunchConfiguration("map"), value_type=str)}
    managed = {"autostart": LaunchConfiguration("autostart"), "node_names": ["map_server"]}
    return [
        Node(package="nav2_map_server", executable="map_server", parameters=[clock | picture]),
        Node(
            package="nav2_lifecycle_manager",
            executable="lifecycle_manager",
            name="lifecycle_manager_localization",
            parameters=[clock | managed],
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    localizer = [FindPackageShare("las_sdt_ros"), "/launch/localizer.launch.py"]
    actions = [
        DeclareLaunchArgument("map", default_value="", description="A map for the map server."),
        DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock."),
        DeclareLaunchArgument("autostart", default_value="true", description="Of the map server."),
        OpaqueFunction(function=map_server),
        # It takes namespace and params_file from the parent. It makes no bond with Nav2's manager,
        # so it starts itself.
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(localizer),
            launch_arguments=[("namespaced_tf", "true"), ("autostart", "true")],
        ),
    ]
    return LaunchDescription([GroupAction(actions)])
