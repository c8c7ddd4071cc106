"""A Bitcraze Loco node in sniffer mode, and the localizer."""

from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, PushRosNamespace
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchContext, LaunchDescription


def namespace(context: LaunchContext) -> list[PushRosNamespace]:
    """Pushes it, unless a parent has."""
    name, pushed = (
        context.launch_configurations.get(x, "") for x in ("namespace", "ros_namespace")
    )
    return [] if f"/{pushed}".endswith(f"/{name.strip('/')}") else [PushRosNamespace(name)]


def generate_launch_description() -> LaunchDescription:
    share = FindPackageShare("las_sdt_ros")
    sniffer = {
        name: ParameterValue(LaunchConfiguration(argument), value_type=str)
        for name, argument in (("port", "port"), ("frame_id", "antenna_frame"))
    }
    actions = [
        DeclareLaunchArgument("port", default_value="/dev/ttyACM0", description="The sniffer's."),
        DeclareLaunchArgument("antenna_frame", default_value="", description="Its frame in TF."),
        DeclareLaunchArgument(
            "params_file",
            default_value=[share, "/config/loco.yaml"],
            description="The localizer's parameter file.",
        ),
        OpaqueFunction(function=namespace),
        # This declares the localizer's other arguments.
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource([share, "/launch/localizer.launch.py"])
        ),
        Node(
            package="las_sdt_ros", executable="loco_driver", parameters=[sniffer], output="screen"
        ),
    ]
    return LaunchDescription([GroupAction(actions)])
