"""The localizer, to include from a robot's launch file."""

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from las_sdt_ros.ros.launching import parameter_file, unpushed_namespace
from launch import LaunchContext, LaunchDescription

ARGUMENTS = {
    "namespace": "The robot's namespace, unless it has been pushed already.",
    "params_file": "A parameter file, like config/localizer.yaml.",
    "anchors_file": "An anchor file, in place of the parameter file's.",
    "use_sim_time": "true to follow /clock.",
    "autostart": "false to leave the start to a lifecycle manager.",
    "clock_calibrator": "true to also run the clock calibrator.",
    "odom_frame": "In place of the parameter file's.",
    "base_frame": "In place of the parameter file's.",
    "max_delay": "Likewise.",
    "state_file": "Likewise; none for no file.",
    "imu_topic": "The IMU's topic, if it is not las/imu.",
    "odom_topic": "The odometry's topic, if it is not odom.",
    "namespaced_tf": "true to use tf and tf_static in the namespace, as Nav2 does.",
}
OVERRIDES = {
    "anchors_file": str,
    "odom_frame": str,
    "base_frame": str,
    "use_sim_time": bool,
    "autostart": bool,
    "max_delay": str,
    "state_file": str,
}
TOPICS = {"odom_topic": "odom", "imu_topic": "las/imu"}


def nodes(context: LaunchContext) -> list[Node]:
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    # An argument that is left empty does not override the parameter file.
    overrides = {
        name: ParameterValue(TextSubstitution(text=given[name]), value_type=kind)
        for name, kind in OVERRIDES.items()
        if given[name]
    }
    if given["state_file"] == "none":
        overrides["state_file"] = ParameterValue(TextSubstitution(text=""), value_type=str)
    files, environment = parameter_file(context)
    remappings = [(topic, given[name]) for name, topic in TOPICS.items() if given[name]]
    if given["namespaced_tf"].lower() == "true":
        remappings += [("/tf", "tf"), ("/tf_static", "tf_static")]
    calibrator = ["clock_calibrator"] * (given["clock_calibrator"].lower() == "true")
    return [
        Node(
            package="las_sdt_ros",
            executable=executable,
            namespace=unpushed_namespace(context) or None,
            parameters=files + [overrides] * bool(overrides),
            additional_env=environment,
            remappings=remappings,
            output="screen",
        )
        for executable in ("localizer", *calibrator)
    ]


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in ARGUMENTS.items()
    ]
    # In a scope of their own, the empty defaults do not reach the files that are included later.
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=nodes)])])
