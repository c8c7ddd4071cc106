"""A microphone that hears sound beacons, and the localizer. Both read the same parameters."""

from launch.actions import GroupAction, OpaqueFunction
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node, SetParametersFromFile
from launch_ros.parameter_descriptions import ParameterValue

from las_sdt_ros.ros import launching
from launch import LaunchContext, LaunchDescription


def driver(context: LaunchContext) -> list[Node]:
    given, (files, environment) = context.launch_configurations, launching.parameter_file(context)
    sources = {"device": "device", "frame_id": "antenna_frame", "anchors_file": "anchors_file"}
    own = {
        name: ParameterValue(TextSubstitution(text=given[source]), value_type=str)
        for name, source in sources.items()
        if given.get(source)
    }
    options = {"parameters": files + [own] * bool(own), "additional_env": environment}
    return [Node(package="las_sdt_ros", executable="microphone_driver", output="screen", **options)]


def generate_launch_description() -> LaunchDescription:
    actions = [
        launching.argument("device", "", "The input's number, or part of its name."),
        launching.argument("antenna_frame", "", "The microphone's frame in TF."),
        launching.push_namespace(),
        SetParametersFromFile(launching.shared("config/sound.yaml")),
        launching.include_localizer(),
        OpaqueFunction(function=driver),
    ]
    return LaunchDescription([GroupAction(actions)])
