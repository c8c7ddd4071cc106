"""Message types for bags, read from the package's own .msg files."""

from functools import cache
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ..package_data import data_folder


@cache
def typestore() -> Typestore:
    store, types = get_typestore(Stores.ROS2_JAZZY), {}
    for path in data_folder("msg").glob("*.msg"):
        types.update(get_types_from_msg(path.read_text("utf-8"), f"las_sdt_ros/msg/{path.stem}"))
    store.register(types)
    return store


def blank(name: str) -> Any:
    """A message with every field at zero."""
    store = typestore()
    return store.types[name](*(_zero(*kind) for _, kind in store.fielddefs[name][1]))


def _zero(node: Nodetype, detail: Any) -> Any:
    if node == Nodetype.BASE:
        return {"string": "", "bool": False, "float64": 0.0}.get(detail[0], 0)
    if node == Nodetype.NAME:
        return blank(detail)
    return np.zeros(detail[1]) if node == Nodetype.ARRAY else []
