"""Installs the library and `las-sdt` without ROS. In a ROS workspace, CMakeLists.txt does it."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_namespace_packages, setup

# Bags need the .msg files, which travel as data so that they stay the only definition.
DEFINITIONS = "las_sdt_ros.io.definitions"

setup(
    version=ElementTree.parse(Path(__file__).with_name("package.xml")).findtext("version"),
    packages=[*find_namespace_packages(include=["las_sdt_ros.*"], exclude=["*__*"]), DEFINITIONS],
    package_dir={DEFINITIONS: "msg"},
    package_data={DEFINITIONS: ["*.msg"]},
)
