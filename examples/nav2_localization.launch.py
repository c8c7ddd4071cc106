"""Takes the place of nav2_bringup's localization_launch.py: the localizer in place of AMCL.

Include it where bringup_launch.py includes that file, with the same arguments. Put the localizer's
parameters into Nav2's parameter file, under `las_sdt`, with `mode: tracking` among them.

Nav2 cannot plan until there is a heading. So the localizer keeps its pose in a `state_file`. For
the first run, `initial_pose:="x y yaw"` sets `set_initial_pose`. The parameter file wins over both.
"""

import os

from launch.actions import GroupAction, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, SetParameter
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


def first_pose(context: LaunchContext) -> list[SetParameter]:
    given = context.launch_configurations
    robot = given.get("ros_namespace", "").replace("/", "_")
    state_file = f"{os.environ.get('ROS_HOME') or '~/.ros'}/las_sdt_state{robot}.json"
    values: dict[str, object] = {"state_file": ParameterValue(state_file, value_type=str)}
    if pose := given["initial_pose"].replace(",", " ").split():
        if len(pose) != 3:
            raise ValueError(f'initial_pose must be "x y yaw", not {given["initial_pose"]!r}')
        names = "initial_pose.x", "initial_pose.y", "initial_pose.yaw"
        values |= {"set_initial_pose": True, **dict(zip(names, map(float, pose), strict=True))}
    return [SetParameter(name, value) for name, value in values.items()]


def generate_launch_description() -> LaunchDescription:
    actions = [
        argument("map", "", "A map for the map server."),
        argument("use_sim_time", "false", "Follow /clock."),
        argument("autostart", "true", "Of the map server."),
        argument("initial_pose", "", "Where the robot begins, as x y yaw in metres and radians."),
        # Up to Kilted the parent pushes the namespace, and from Lyrical on it leaves that to this.
        push_namespace(),
        OpaqueFunction(function=map_server),
        OpaqueFunction(function=first_pose),
        # It takes params_file from the parent. It makes no bond with Nav2's manager, so it starts
        # itself.
        include_localizer(namespaced_tf="true", autostart="true"),
    ]
    return LaunchDescription([GroupAction(actions)])
