"""The parameters on a node's command line.

They are kept from ROS, and read as `las-sdt` reads them. ROS would fail on an empty list or one
that mixes 0 with 2.5, and would turn an id such as 0x1A into a number.
"""

import os
import sys
from pathlib import Path
from typing import Any

from rclpy.node import Node

from ..io import config
from ..io.parameter_file import NODE_NAME, is_known, read_parameters
from ..pipeline.settings import Settings, parameters

_FILE = "--params-file"
# An environment variable, in which a launch file names more folders for a relative path.
FOLDERS = "LAS_SDT_PARAMETER_FOLDERS"


def _split() -> tuple[list[str], list[tuple[str, str]]]:
    """The words for ROS, and the flags that give parameters, each with its value."""
    for_ros, ours, words, inside = [], [], iter(sys.argv), False
    for word in words:
        inside = word == "--ros-args" or (inside and word != "--")
        if inside and word in ("-p", "--param", _FILE):
            ours.append((word, next(words, "")))
        else:
            for_ros.append(word)
    return for_ros, ours


def for_ros() -> list[str]:
    return _split()[0]


def parameter_files() -> list[Path]:
    return [Path(value) for flag, value in _split()[1] if flag == _FILE]


def parameter_folders() -> list[Path]:
    """In which a relative path is sought, beginning with the last parameter file's."""
    named = filter(None, os.environ.get(FOLDERS, "").split(os.pathsep))
    return [*(path.parent for path in reversed(parameter_files())), *map(Path, named)]


def given(node: Node, schema: Any) -> dict[str, Any]:
    """The values for a node, as text and lists of text. A later one replaces an earlier."""
    names = {node.get_name().lower(), *[NODE_NAME] * issubclass(schema, Settings)}
    values: dict[str, Any] = {}
    for flag, text in _split()[1]:
        if flag == _FILE:
            values |= read_parameters(Path(text), schema, node.get_namespace(), names)
            continue
        ((name, value),) = config.parse_overrides([text]).items()
        addressee, _, name = name.rpartition(":")
        if addressee in ("", node.get_name()) and is_known(name, parameters(schema), flag):
            values[name] = value
    return values
