"""A schema as ROS parameters."""

import math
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
from ..io.parameter_file import belongs_to_ros
from ..pipeline import settings
from ..pipeline.anchors import PREFIX, place_of
from ..pipeline.settings import Parameter
from . import arguments


def values(node: Node) -> dict[str, Any]:
    found = node.get_parameters_by_prefix("").items()
    return {name: each.value for name, each in found if not belongs_to_ros(name)}


def declare(node: Node, schema: Any) -> set[str]:
    """Check what the node was started with, declare every parameter, and name those given."""
    known, given = settings.parameters(schema), arguments.given(node, schema)
    if "use_sim_time" in given:
        chosen = Parameter("use_sim_time", False, "").check(given["use_sim_time"])
        node.set_parameters([RosParameter("use_sim_time", value=chosen)])
    for name in filter(lambda name: name.startswith(PREFIX), given):
        loose = ParameterDescriptor(description="An anchor's place (m).", dynamic_typing=True)
        node.declare_parameter(name, place_of(name, given[name]), loose)
    for name in filter(lambda name: name.startswith(settings.TAGS), given):
        loose = ParameterDescriptor(description="A tag in base_frame (m).", dynamic_typing=True)
        node.declare_parameter(name, list(config.arm_of(name, given[name])), loose)
    for name, parameter in known.items():
        value = checked(parameter, given[name]) if name in given else parameter.default
        if value == ():
            node.declare_parameter(name, None, _describe(parameter))
            node.set_parameters([RosParameter(name, RosParameter.Type.STRING_ARRAY, [])])
        else:
            value = list(value) if isinstance(value, tuple) else value
            node.declare_parameter(name, value, _describe(parameter))
    return set(given)


def checked(parameter: Parameter, value: Any) -> Any:
    """An anchor file gets its whole path, so that a dump of the parameters works from anywhere."""
    value = parameter.check(value)
    if parameter.name == "anchors_file" and value:
        return str(config.located(value, arguments.parameter_folders()).absolute())
    return value


def resolve_anchors_file(node: Node) -> None:
    """Give one that was set at run time its whole path too."""
    parameter = settings.parameters(settings.Settings)["anchors_file"]
    whole = checked(parameter, node.get_parameter(parameter.name).value)
    node.set_parameters([RosParameter(parameter.name, value=whole)])


def freeze(node: Node) -> None:
    """Refuse changes, for a node that reads its parameters once."""

    def refuse(changes: list[RosParameter]) -> SetParametersResult:
        if all(belongs_to_ros(each.name) for each in changes):
            return SetParametersResult(successful=True)
        return SetParametersResult(successful=False, reason="this node reads it only at start")

    node.add_on_set_parameters_callback(refuse)


def read_once(node: Node, schema: type[settings.Schema]) -> settings.Schema:
    declare(node, schema)
    freeze(node)
    return settings.build(schema, values(node))


def configuration(given: dict[str, Any]) -> config.Configuration:
    """A relative `anchors_file` is beside a parameter file, or else in the working folder."""
    return config.configure(given, arguments.parameter_folders())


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
