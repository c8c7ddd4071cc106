"""What the launch files share."""

import os
import re
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace
from launch_ros.parameter_descriptions import ParameterFile
from launch_ros.substitutions import FindPackageShare

from launch import LaunchContext

from .arguments import FOLDERS


def shared(path: str) -> list[Any]:
    """One of the package's own files."""
    return [FindPackageShare("las_sdt_ros"), f"/{path}"]


def include_localizer(**arguments: str) -> IncludeLaunchDescription:
    """This also declares all of the localizer's arguments."""
    source = PythonLaunchDescriptionSource(shared("launch/localizer.launch.py"))
    return IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))


def unpushed_namespace(context: LaunchContext) -> str:
    """The argument `namespace`, unless a parent such as Nav2's has pushed it already."""
    name, pushed = (
        context.launch_configurations.get(x, "") for x in ("namespace", "ros_namespace")
    )
    is_pushed = not name.startswith("/") and f"/{pushed}".endswith(f"/{name.strip('/')}")
    return "" if is_pushed else name


def push_namespace() -> OpaqueFunction:
    def push(context: LaunchContext) -> list[PushRosNamespace]:
        return [PushRosNamespace(name)] if (name := unpushed_namespace(context)) else []

    return OpaqueFunction(function=push)


def argument(name: str, default: Any, description: str) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=default, description=description)


def parameter_file(context: LaunchContext) -> tuple[list[Any], dict[str, str]]:
    """The argument `params_file` as a node's parameters, and the environment that it needs.

    Launch and Nav2 hand a node a copy of a file that they have filled in. So the environment names
    the folders in which a relative `anchors_file` may lie.
    """
    given = context.launch_configurations
    if not (name := given.get("params_file", "")):
        return [], {}
    if not Path(name).is_file():
        raise FileNotFoundError(f"params_file {name} does not exist")
    typed = [word.partition(":=")[2] for word in context.argv if word.startswith("params_file:=")]
    folders = (
        str(Path(each).absolute().parent) for each in (name, *typed, given.get("map")) if each
    )
    fills = re.search(r"(?m)^[^#\n]*anchors_file:.*\$\(", Path(name).read_text(errors="replace"))
    return [ParameterFile(name, allow_substs=bool(fills))], {FOLDERS: os.pathsep.join(folders)}
