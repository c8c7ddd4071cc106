"""A Bitcraze Loco node in sniffer mode, and the localizer."""

from launch.actions import GroupAction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from las_sdt_ros.ros.launching import argument, include_localizer, push_namespace, shared
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    sniffer = {
        name: ParameterValue(LaunchConfiguration(source), value_type=str)
        for name, source in (("port", "port"), ("frame_id", "antenna_frame"))
    }
    actions = [
        argument("port", "/dev/ttyACM0", "The sniffer's."),
        argument("antenna_frame", "", "Its frame in TF."),
        argument("params_file", shared("config/loco.yaml"), "The localizer's parameter file."),
        push_namespace(),
        include_localizer(),
        Node(
            package="las_sdt_ros", executable="loco_driver", parameters=[sniffer], output="screen"
        ),
    ]
    return LaunchDescription([GroupAction(actions)])
