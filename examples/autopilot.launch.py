"""A ranging kit's position for ArduPilot or PX4. Start mavros yourself: see docs/autopilot.md.

It also takes the arguments of ranges.launch.py and localizer.launch.py.
"""

from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from las_sdt_ros.ros.launching import argument, push_namespace, shared
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    handover = {
        name: ParameterValue(LaunchConfiguration(name), value_type=str)
        for name in ("autopilot", "x_bearing", "fused", "start_sigma", "max_age")
    }
    actions = [
        # No default: /dev/ttyACM0 is often the autopilot, and the driver writes to its port.
        DeclareLaunchArgument("port", description="The tag's serial port."),
        DeclareLaunchArgument("autopilot", description="Which.", choices=["ardupilot", "px4"]),
        DeclareLaunchArgument(
            "x_bearing", description="Of the map's x axis, clockwise from north (degrees)."
        ),
        DeclareLaunchArgument(
            "fused",
            default_value="xyz_yaw",
            description="What the autopilot is set to take from a pose.",
            choices=["xy", "xyz", "xy_yaw", "xyz_yaw"],
        ),
        argument("start_sigma", "1.0", "The largest sigma of a first position (m)."),
        argument("max_age", "0.5", "Of a pose that is sent (s); 0 for no limit."),
        push_namespace(),
        IncludeLaunchDescription(PythonLaunchDescriptionSource(shared("launch/ranges.launch.py"))),
        Node(
            package="las_sdt_ros",
            executable="autopilot_bridge",
            parameters=[handover],
            output="screen",
        ),
    ]
    return LaunchDescription([GroupAction(actions)])
