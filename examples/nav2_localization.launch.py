"""Takes the place of nav2_bringup's localization_launch.py: the localizer in place of AMCL.

Include it where bringup_launch.py includes that file, with the same arguments. Put the localizer's
parameters into Nav2's parameter file, under `las_sdt`.
"""

from launch.actions import GroupAction, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile, ParameterValue

from las_sdt_ros.ros.launching import argument, include_localizer, push_namespace
from launch import LaunchContext, LaunchDescription


def map_server(context: LaunchContext) -> list[Node]:
    """Only if there is a map: the localizer needs none."""
    if not context.launch_configurations["map"]:
        return []
    clock = {"use_sim_time": LaunchConfiguration("use_sim_time")}
    picture = {"yaml_filename": ParameterValue(LaunchConfiguration("map"), value_type=str)}
    managed = {"autostart": LaunchConfiguration("autostart"), "node_names": ["map_server"]}
    path = context.launch_configurations.get("params_file")
    # Nav2's file has no namespace in it, so its section is put under the one that is in force.
    files = []
    if path:
        from nav2_common.launch import RewrittenYaml

        root = context.launch_configurations.get("ros_namespace", "").strip("/")
        rooted = RewrittenYaml(
            source_file=path, root_key=root, param_rewrites={}, convert_types=True
        )
        files = [ParameterFile(rooted, allow_substs=True)]
    return [
        Node(
            package="nav2_map_server",
            executable="map_server",
            name="map_server",
            parameters=[*files, clock | picture],
        ),
        Node(
            package="nav2_lifecycle_manager",
            executable="lifecycle_manager",
            name="lifecycle_manager_localization",
            parameters=[clock | managed],
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    actions = [
        argument("map", "", "A map for the map server."),
        argument("use_sim_time", "false", "Follow /clock."),
        argument("autostart", "true", "Of the map server."),
        # Up to Kilted the parent pushes the namespace, and from Lyrical on it leaves that to this.
        push_namespace(),
        OpaqueFunction(function=map_server),
        # It takes params_file from the parent. It makes no bond with Nav2's manager, so it starts
        # itself.
        include_localizer(namespaced_tf="true", autostart="true"),
    ]
    return LaunchDescription([GroupAction(actions)])
