"""Parameter files and anchor files."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..pipeline import anchors as anchor_list
from ..pipeline.anchors import PREFIX, Anchor, Anchors
from ..pipeline.settings import InputError, Settings, build, parameters, unknown_parameter
from .table import Table, plain_text
from .text import TextFile

NODE_NAME = "las_sdt"
_SECTION = "ros__parameters"
_MAX_LINES = 20_000


class Configuration(NamedTuple):
    settings: Settings
    anchors: Anchors
    anchors_path: Path | None = None


def belongs_to_ros(name: str) -> bool:
    """Whether every ROS node has this parameter."""
    return name.split(".")[0] in ("use_sim_time", "start_type_description_service", "qos_overrides")


def read_anchors(path: Path) -> Anchors:
    table, anchors = Table(path, ("id", "x", "y"), ("z", "toa_bias")), Anchors()
    for row in table:
        table.require(row, 1, 2, *[3] * table.has("z"))
        x, y, z, bias = table.numbers(row, 1)
        anchor = Anchor(
            plain_text(row[0]), (x, y, z if row[3] else 0.0), 0.0 if math.isnan(bias) else bias
        )
        if anchor.id.lower() == "total" and math.isclose(x, sum(a.position[0] for a in anchors)):
            raise table.file.error("this is a spreadsheet's total, not an anchor; remove the row")
        try:
            anchors.add(anchor)
        except InputError as error:
            raise table.file.error(str(error)) from None
    if not anchors:
        raise InputError(f"{path}: the file lists no anchors")
    return anchors


def configure(values: Mapping[str, Any], folders: Sequence[Path] = ()) -> Configuration:
    """Settings and anchors. A relative `anchors_file` is sought in `folders` first."""
    places = {name[len(PREFIX) :]: each for name, each in values.items() if name.startswith(PREFIX)}
    own = {name: each for name, each in values.items() if not name.startswith(PREFIX)}
    settings = build(Settings, {name: own[name] for name in own if not belongs_to_ros(name)})
    if not settings.anchors_file:
        if places and settings.slot_interval and not settings.anchor_ids:
            raise InputError("slot_interval needs anchor_ids, which gives the slots' order")
        return Configuration(settings, anchor_list.from_parameters(settings.anchor_ids, places))
    if places:
        raise InputError(f"anchors_file and {PREFIX}{next(iter(places))} are both set; use one")
    given = Path(settings.anchors_file).expanduser()
    path = next((folder / given for folder in folders if (folder / given).exists()), given)
    return Configuration(settings, read_anchors(path), path)


def load(path: Path | None, overrides: Sequence[str] = (), namespace: str = "") -> Configuration:
    """The configuration from a ROS parameter file and `name:=value` arguments."""
    values = {} if path is None else read_parameters(path, namespace)
    given = parse_overrides(overrides)
    if "anchors_file" in given:
        values = {name: each for name, each in values.items() if not name.startswith(PREFIX)}
    folders = [] if path is None or "anchors_file" in given else [path.parent]
    return configure(values | given, folders)


def parse_overrides(overrides: Sequence[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for override in overrides:
        name, found, text = override.partition(":=")
        if not found:
            raise InputError(f"-p takes name:=value, not {override!r:.60}")
        try:
            quoted = text.lstrip().startswith(("[", "'", '"'))
            values[name.strip()] = yaml.load(text, yaml.BaseLoader) if quoted else text
        except (yaml.YAMLError, RecursionError):
            raise InputError(f"-p {name}: {text!r:.60} is not a valid value") from None
    return values


def read_parameters(path: Path, namespace: str = "") -> dict[str, Any]:
    """The localizer's parameters in a file, each checked, as text and lists of text."""
    file = TextFile(path)
    sections: dict[str, dict[str, tuple[Any, int]]] = {}
    for count, (keys, value, row) in enumerate(_leaves(file, _compose(file))):
        if count > _MAX_LINES:
            raise file.error(f"more than {_MAX_LINES} parameters", row)
        lowered = [key.lower() for key in keys]
        at = lowered.index(_SECTION) if _SECTION in lowered else -1
        node = "/".join(key.strip("/") for key in keys[: max(at, 0)]) or "**"
        name = ".".join(keys[at + 1 :])
        name = PREFIX + name[len(PREFIX) :] if name.lower().startswith(PREFIX) else name.lower()
        if name in sections.setdefault(node, {}):
            raise file.error(f"{name} is set twice", row)
        sections[node][name] = value, row

    values, known = {}, parameters(Settings)
    for node in _own_sections(path, list(sections), namespace):
        for name, (value, row) in sections[node].items():
            try:
                if name in known:
                    known[name].check(value)
                elif not (name.startswith(PREFIX) or belongs_to_ros(name)):
                    raise InputError(unknown_parameter(name, known))
            except InputError as error:
                raise file.error(str(error), row) from None
            values[name] = value
    return values


def _own_sections(path: Path, nodes: list[str], namespace: str) -> list[str]:
    """The sections that apply to the localizer, the most general first."""
    general = [node for node in nodes if node in ("**", "*")]
    named = [node for node in nodes if node.lower().split("/")[-1] == NODE_NAME]
    general += [node for node in named if node.lower() == NODE_NAME or node.startswith("*")]
    placed = [
        node for node in nodes if node not in general and (node in named or node.endswith("*"))
    ]
    if namespace:
        placed = [node for node in placed if node.rpartition("/")[0] == namespace.strip("/")]
    if len({node.rpartition("/")[0] for node in placed}) > 1:
        raise InputError(f"{path}: has parameters for {' and '.join(placed)}; give --namespace")
    if not general and not placed and len(nodes) > 1:
        raise InputError(f"{path}: has no section for /** or {NODE_NAME}, only {', '.join(nodes)}")
    return general + placed or nodes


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
    file: TextFile, node: yaml.Node | None, keys: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Any, int]]:
    if node is None:
        return
    row = node.start_mark.line + 1
    if isinstance(node, yaml.MappingNode) and len(keys) < 12:
        for key, value in node.value:
            yield from _leaves(file, value, (*keys, str(key.value).strip()))
    elif keys and isinstance(node, yaml.ScalarNode):
        if node.value or keys[-1].lower() != _SECTION:
            yield keys, node.value, row
    elif keys and all(isinstance(each, yaml.ScalarNode) for each in node.value):
        yield keys, [each.value for each in node.value], row
    else:
        raise file.error("expected 'name: value', or a list of plain values", row)
