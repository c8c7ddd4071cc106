"""Makes the ROS 2 wheels in this virtual environment able to build and run the package."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from rosbags.typesys import Stores, get_typestore

PREFIX = Path(sys.prefix)

MANIFEST = """<package format="3">
  <name>tf2_msgs</name> <version>0.0.0</version> <description>TFMessage only</description>
  <maintainer email="maintainers@las-sdt-ros.invalid">Generated</maintainer> <license>BSD</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
BUILD = """cmake_minimum_required(VERSION 3.16)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
"""


def forget_foreign_include_folders() -> None:
    """The wheels name folders of the machine that built them, and CMake stops on those."""
    for path in PREFIX.glob("share/*/cmake/export_*__rosidl_generator_pyExport.cmake"):
        path.write_text(re.sub(r'(INTERFACE_INCLUDE_DIRECTORIES) ".*"', r'\1 ""', path.read_text()))


def generate_tf2_msgs() -> None:
    """No wheel has it. Generated from its Jazzy definition, it has the same type hash."""
    store = get_typestore(Stores.ROS2_JAZZY)
    definition = store.generate_msgdef("tf2_msgs/msg/TFMessage", ros_version=2)[0]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "tf2_msgs")
        (source / "msg").mkdir(parents=True)
        (source / "msg/TFMessage.msg").write_text(definition.split("====")[0])
        (source / "package.xml").write_text(MANIFEST)
        (source / "CMakeLists.txt").write_text(BUILD)
        command = ["colcon", "build", "--merge-install", "--install-base", str(PREFIX / "overlay")]
        built = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if built.returncode:
            sys.exit(built.stdout + built.stderr)


if __name__ == "__main__":
    forget_foreign_include_folders()
    generate_tf2_msgs()
