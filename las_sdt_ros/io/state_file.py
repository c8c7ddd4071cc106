"""The file in which the node keeps its memory: JSON, written whole or not at all."""

import json
import logging
import os
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from ..pipeline.frames.geometry import is_pose, unit
from ..pipeline.memory import Memory

VERSION = 1
# Several times what the most anchors and tags make.
_MAX_BYTES = 1 << 22
_MALFORMED = ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError


class StateFile:
    """Each failure is a warning."""

    def __init__(self, name: str, inputs: Sequence[Path | None] = ()) -> None:
        """It never replaces one of the `inputs`."""
        self._inputs = inputs
        # Unlike a path's own method, this leaves the name of an unknown user as it is.
        self.path, self._is_foreign = Path(os.path.expanduser(name)), False  # noqa: PTH111

    def _check_path(self) -> None:
        if not self.path.exists():
            return
        if not self.path.is_file():
            raise OSError(0, "it is not an ordinary file")
        if any(each and each.exists() and self.path.samefile(each) for each in self._inputs):
            raise OSError(0, "it is the node's parameter file or anchor file")

    def read(self) -> Memory | None:
        try:
            self._check_path()
            with self.path.open("rb") as file:
                return _parse(json.loads(file.read(_MAX_BYTES)))
        except FileNotFoundError:
            cause = "it does not exist yet"
        except OSError as error:
            cause, self._is_foreign = str(error.strerror), True
        except _MALFORMED as error:
            cause, self._is_foreign = f"it is corrupt, or not a state file ({error!s:.120})", True
        logging.warning("state_file %s is not used: %s", self.path, cause)
        return None

    def write(self, memory: Memory) -> str:
        """Why it failed; empty if it did not."""
        try:
            self._check_path()
            path = Path(os.path.realpath(self.path))
            if self._is_foreign and path.exists():
                _keep_a_copy(path)
            self._is_foreign = False
            path.parent.mkdir(parents=True, exist_ok=True)
            # One name, so that a node that is killed here leaves no more than one file behind.
            scratch = path.with_name(f".{path.name}.las-sdt")
            with scratch.open("w", encoding="utf-8") as file:
                json.dump({"version": VERSION, **asdict(memory)}, file, indent=1)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(path)
        except OSError as error:
            return f"state_file {self.path} cannot be written: {error.strerror}"
        return ""


def _keep_a_copy(path: Path) -> None:
    """It may be a later release's, or some other file that was named by mistake."""
    names = (path.with_name(f"{path.name}.old{i or ''}") for i in count())
    copy = shutil.copy2(path, next(each for each in names if not each.exists()))
    logging.warning("what state_file held before is kept as %s", copy)


def _parse(found: Any) -> Memory:
    if found["version"] != VERSION:
        raise ValueError(f"its version is {found['version']!r}, and this release reads {VERSION}")
    x, y, z, sigma = _numbers([*found["antenna"], found["sigma"]], 4)
    orientation = found["orientation"] and _numbers(found["orientation"], 4)
    if orientation and not is_pose((x, y, z), orientation):
        raise ValueError("the orientation is no rotation")
    return Memory(
        (x, y, z),
        sigma,
        found["knows_side"] is True,
        unit(orientation) if orientation else None,
        {name: _numbers([delay], 1)[0] for name, delay in found["delays"].items()},
        {name: _numbers(row, 4) for name, row in found["anchors"].items()},
        dict(found["setup"]),
        _numbers(found["in_odom"], 3) if found["in_odom"] else None,
    )


def _numbers(values: Any, length: int) -> Any:
    numbers = tuple(map(float, values))
    if len(numbers) != length or not all(abs(each) < 1e12 for each in numbers):
        raise ValueError(f"{values!r:.40} should be {length} finite numbers")
    return numbers
