"""Installs the library and `las-sdt` without ROS. In a ROS workspace, CMakeLists.txt does it."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_namespace_packages, setup

# These folders travel as data, so that the .msg files stay the only definition.
DATA = {f"las_sdt_ros.io.{name}_files": name for name in ("msg", "config")}

setup(
    version=ElementTree.parse(Path(__file__).with_name("package.xml")).findtext("version"),
    packages=[*find_namespace_packages(include=["las_sdt_ros.*"], exclude=["*__*"]), *DATA],
    package_dir=DATA,
    package_data={name: ["*.msg", "*.yaml", "*.csv"] for name in DATA},
)
