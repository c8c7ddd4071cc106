"""The package's own files, wherever pip or colcon has put them."""

import os
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

from ..core.belief import kalman

SLOW = "uncompiled, and many times slower: install a C compiler and Cython, and build again"
_MARKS = {"msg": "BroadcastRound.msg", "config": "localizer.yaml"}


def data_folder(name: str) -> Path:
    """``msg`` or ``config``: where pip puts it, where a checkout has it, or where colcon does."""
    here = Path(__file__).resolve().parent
    sourced = map(Path, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = [here / f"{name}_files", here.parents[1] / name]
    folders += [prefix / "share/las_sdt_ros" / name for prefix in (*here.parents, *sourced)]
    return next(folder for folder in folders if (folder / _MARKS[name]).exists())


def is_compiled() -> bool:
    return not kalman.__file__.endswith(".py")


def version() -> str:
    """From package.xml, which pip does not install but has read."""
    manifest = data_folder("config").parent / "package.xml"
    if manifest.exists():
        return ElementTree.parse(manifest).findtext("version", "")
    return metadata.version("las_sdt_ros")
