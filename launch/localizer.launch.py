"""The localizer, to include from a robot's launch file."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

ARGUMENTS = {
    "namespace": "The robot's namespace.",
    "params_file": "A parameter file, like config/localizer.yaml.",
    "anchors_file": "An anchor file, in place of the parameter file's.",
    "use_sim_time": "true to follow /clock.",
    "autostart": "false to leave the start to a lifecycle manager.",
    "clock_calibrator": "true to also run the clock calibrator.",
}


def nodes(context: LaunchContext) -> list[Node]:
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    # An argument that is left empty does not override the parameter file.
    overrides = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, kind in (("anchors_file", str), ("use_sim_time", bool), ("autostart", bool))
        if given[name]
    }
    parameters = [each for each in (given["params_file"], overrides) if each]
    if given["params_file"] and not Path(given["params_file"]).is_file():
        raise FileNotFoundError(f"params_file {given['params_file']} does not exist")
    executables = ["localizer"] + ["clock_calibrator"] * (
        given["clock_calibrator"].lower() == "true"
    )
    return [
        Node(
            package="las_sdt_ros",
            executable=executable,
            namespace=given["namespace"] or None,
            parameters=parameters,
            output="screen",
        )
        for executable in executables
    ]


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
