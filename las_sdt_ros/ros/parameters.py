"""A schema as ROS parameters."""

import math
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter as RosParameter

from ..io import config
from ..pipeline import settings
from ..pipeline.anchors import PREFIX
from ..pipeline.settings import InputError, Parameter

# A name this like a valid one is a misspelling, not another node's parameter in a shared file.
_MISSPELT = 0.8
# The node's options that `declare` needs: it has to see the names that it does not know.
NODE_OPTIONS: dict[str, Any] = {"automatically_declare_parameters_from_overrides": True}


def values(node: Node) -> dict[str, Any]:
    found = node.get_parameters_by_prefix("").items()
    return {name: each.value for name, each in found if not config.belongs_to_ros(name)}


def declare(node: Node, schema: Any) -> None:
    """Check what the node was started with, and declare every parameter with its description."""
    known, given = settings.parameters(schema), values(node)
    for name in given:
        if name.startswith(PREFIX) and schema is settings.Settings:
            continue
        node.undeclare_parameter(name)
        if name not in known:
            if settings.nearest_name(name, known, _MISSPELT):
                raise InputError(settings.unknown_parameter(name, known))
            node.get_logger().error(settings.unknown_parameter(name, known))
    for name, parameter in known.items():
        value = parameter.check(given[name]) if name in given else parameter.default
        if value == ():
            node.declare_parameter(name, None, _describe(parameter), ignore_override=True)
            node.set_parameters([RosParameter(name, RosParameter.Type.STRING_ARRAY, [])])
        else:
            value = list(value) if isinstance(value, tuple) else value
            node.declare_parameter(name, value, _describe(parameter), ignore_override=True)


def freeze(node: Node) -> None:
    """Refuse changes, for a node that reads its parameters once."""

    def refuse(changes: list[RosParameter]) -> SetParametersResult:
        if all(config.belongs_to_ros(each.name) for each in changes):
            return SetParametersResult(successful=True)
        return SetParametersResult(successful=False, reason="this node reads it only at start")

    node.add_on_set_parameters_callback(refuse)


def read_once(node: Node, schema: type[settings.Schema]) -> settings.Schema:
    declare(node, schema)
    freeze(node)
    return settings.build(schema, values(node))


def configuration(given: dict[str, Any]) -> config.Configuration:
    """A relative `anchors_file` is beside a parameter file, or else in the working folder."""
    files = [Path(path) for flag, path in pairwise(sys.argv) if flag == "--params-file"]
    return config.configure(given, [path.parent for path in reversed(files)])


def _describe(parameter: Parameter) -> ParameterDescriptor:
    # Dynamic typing lets 343 stand for 343.0; the schema checks the type instead.
    descriptor = ParameterDescriptor(description=parameter.description, dynamic_typing=True)
    if parameter.choices:
        descriptor.additional_constraints = parameter.constraint
    elif math.isfinite(parameter.low) and isinstance(parameter.default, float):
        limits = FloatingPointRange(from_value=parameter.low, to_value=parameter.high)
        descriptor.floating_point_range = [limits]
    elif math.isfinite(parameter.low):
        limits = IntegerRange(from_value=int(parameter.low), to_value=int(parameter.high), step=1)
        descriptor.integer_range = [limits]
    return descriptor
