"""ROS parameter files. The nodes and `las-sdt` both read them here, so that they agree."""

import logging
import re
from collections.abc import Collection, Iterator
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..pipeline.anchors import PREFIX
from ..pipeline.settings import TAGS, InputError, nearest_name, parameters, unknown_parameter
from .tables.text import TextFile

NODE_NAME = "las_sdt"
_SECTION = "ros__parameters"
_MAX_LINES, _MAX_DEPTH = 20_000, 12
# A name this like a valid one is a misspelling, not another node's parameter in a shared file.
_MISSPELT = 0.8


class _Leaf(NamedTuple):
    keys: tuple[str, ...]
    value: str | list[str] | None  # None if it is neither
    row: int


def belongs_to_ros(name: str) -> bool:
    """Whether every ROS node has this parameter."""
    return name.split(".")[0] in ("use_sim_time", "start_type_description_service", "qos_overrides")


def is_known(name: str, known: Collection[str], where: str) -> bool:
    """A misspelt name is an error. Any other that is unknown gets a warning."""
    is_entry = name.startswith((PREFIX, TAGS))
    if name in known or belongs_to_ros(name) or (is_entry and "anchor_ids" in known):
        return True
    if nearest_name(name, known, _MISSPELT):
        raise InputError(unknown_parameter(name, known))
    logging.warning("%s: ignored: %s", where, unknown_parameter(name, known))
    return False


def read_parameters(
    path: Path, schema: Any, namespace: str | None, names: Collection[str] = (NODE_NAME,)
) -> dict[str, Any]:
    """A node's parameters in a file, each checked, as text and lists of text.

    With no `namespace`, the file must be for one robot, and may call the node what it likes.
    """
    file = TextFile(path)
    sections: dict[str, list[_Leaf]] = {}
    for keys, value, row in _leaves(file, _compose(file), (), count()):
        lowered = [key.lower() for key in keys]
        at = lowered.index(_SECTION) if _SECTION in lowered else -1
        node = "/".join(key.strip("/") for key in keys[: max(at, 0)]) or "**"
        sections.setdefault(node, []).append(_Leaf(keys[at + 1 :], value, row))

    values, known = {}, parameters(schema)
    for node in _own_sections(path, list(sections), namespace, names):
        seen = set()
        for keys, value, row in sections[node]:
            name = ".".join(keys)
            # An anchor's or a tag's id keeps its case.
            group = next((x for x in (PREFIX, TAGS) if name.lower().startswith(x)), name.lower())
            name = group + name[len(group) :]
            try:
                if name in seen:
                    raise InputError(f"{name} is set twice")
                if value is None:
                    raise InputError("expected 'name: value', or a list of plain values")
                if name in known:
                    known[name].check(value)
                if is_known(name, known, f"{path}, row {row}"):
                    values[name] = value
            except InputError as error:
                raise file.error(str(error), row) from None
            seen.add(name)
    return values


def _own_sections(
    path: Path, nodes: list[str], namespace: str | None, names: Collection[str]
) -> list[str]:
    """The sections that apply to a node, the most general first.

    Beyond what ROS does, a section under the node's bare name applies in any namespace.
    """
    own = [node for node in nodes if node.lower().rpartition("/")[2] in ("*", "**", *names)]
    general = [node for node in own if "/" not in node or node.startswith("**")]
    placed = [node for node in own if node not in general]
    if namespace is not None:
        full = [f"{namespace}/{name}".strip("/") for name in names]
        placed = [node for node in placed if any(_matches(node, each) for each in full)]
    elif len({node.rpartition("/")[0] for node in placed}) > 1:
        raise InputError(f"{path}: has parameters for {' and '.join(placed)}; give --namespace")
    found = sorted(general, key=lambda node: not node.endswith("*")) + placed
    if found or (namespace is None and len(nodes) < 2):
        return found or nodes
    lack = f"{path}: has no section for /** or {min(names)}, only {', '.join(nodes)}"
    if namespace is None:
        raise InputError(lack)
    logging.warning(lack)
    return []


def _matches(section: str, node: str) -> bool:
    parts = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    pattern = "".join(parts.get(each, "/" + re.escape(each)) for each in section.split("/")[:16])
    return re.fullmatch(pattern, f"/{node}", re.IGNORECASE) is not None


def _compose(file: TextFile) -> yaml.Node | None:
    lines = [
        line.replace("\t", "    ").replace("\xa0", " ") for line in islice(file, _MAX_LINES + 1)
    ]
    if len(lines) > _MAX_LINES:
        raise file.error(f"more than {_MAX_LINES} lines")
    # What stands above the first key is a title.
    first = next((i for i, line in enumerate(lines) if ":" in line.split("#")[0]), 0)
    try:
        return yaml.compose("\n" * first + "".join(lines[first:]), yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        row = error.problem_mark.line + 1 if error.problem_mark else None
        raise file.error(f"not valid YAML: {error.problem}", row) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{file.path}: not valid YAML: {str(error).splitlines()[0]}") from None


def _leaves(
    file: TextFile, node: yaml.Node | None, keys: tuple[str, ...], visits: Iterator[int]
) -> Iterator[_Leaf]:
    if node is None:
        return
    row = node.start_mark.line + 1
    if next(visits) > _MAX_LINES:
        raise file.error(f"more than {_MAX_LINES} parameters, once its aliases are expanded", row)
    if isinstance(node, yaml.MappingNode) and len(keys) < _MAX_DEPTH:
        for key, value in node.value:
            name = key.value.strip() if isinstance(key, yaml.ScalarNode) else "?"
            yield from _leaves(file, value, (*keys, name), visits)
    elif keys and isinstance(node, yaml.ScalarNode):
        if node.value or keys[-1].lower() != _SECTION:
            yield _Leaf(keys, node.value, row)
    elif keys and all(isinstance(each, yaml.ScalarNode) for each in node.value):
        yield _Leaf(keys, [each.value for each in node.value], row)
    else:
        yield _Leaf(keys, None, row)
