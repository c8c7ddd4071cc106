"""Message types for bags, read from the package's own .msg files."""

import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore


def _definitions() -> Path:
    """Where pip puts the files, where a checkout has them, or where colcon installs them."""
    here = Path(__file__).resolve().parent
    prefixes = [
        *here.parents,
        *map(Path, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)),
    ]
    folders = [here / "definitions", here.parents[1] / "msg"]
    folders += [prefix / "share/las_sdt_ros/msg" for prefix in prefixes]
    return next(folder for folder in folders if (folder / "BroadcastRound.msg").exists())


@cache
def typestore() -> Typestore:
    store, types = get_typestore(Stores.ROS2_JAZZY), {}
    for path in _definitions().glob("*.msg"):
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
