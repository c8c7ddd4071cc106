"""Arguments and inputs that several commands have."""

import argparse
import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from ..io import config, units
from ..io.bags.support import require_rosbags
from ..io.context import Context
from ..io.inputs import Events, as_file, file_events, open_bag_events
from ..io.tables.odometry import interleaved, read_odometry
from ..pipeline.events import Event
from ..pipeline.settings import InputError

if TYPE_CHECKING:
    from ..io.bags.writer import BagWriter


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        help="a .csv file, - for a table on standard output, or else a new bag",
    )
    parser.add_argument(
        "--storage",
        choices=("mcap", "sqlite3"),
        default="mcap",
        help="the format of a bag that is written (mcap)",
    )


def add_namespace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--namespace",
        default="",
        help="the robot's namespace, if a bag or a parameter file holds several",
    )


def add_overrides(parser: argparse.ArgumentParser, of: str) -> None:
    parser.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help=f"set a parameter of the {of}; las-sdt parameters lists them",
    )


def add_parameters(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--params",
        type=Path,
        metavar="FILE",
        help="a ROS parameter file; config/NAME.yaml also finds those that come with the package",
    )
    add_overrides(parser, "localizer")
    add_namespace(parser)


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        metavar="INPUT",
        help="a table, a ranging kit's or Loco sniffer's log, a bag, a WAV file, "
        "or - for standard input",
    )
    add_parameters(parser)
    parser.add_argument(
        "--rate",
        type=bounded(float, 1e-3, 1e5),
        default=0.0,
        metavar="HZ",
        help="rounds a second, for a log with no times; its first round is at time 0",
    )
    parser.add_argument(
        "--tag", default="", metavar="ID", help="one tag of a log that holds several"
    )
    parser.add_argument(
        "--remap",
        action="append",
        default=[],
        metavar="TOPIC:=NAME",
        help="read an input from another topic of the bag, as in odom:=/wheel/odom",
    )


def add_odometry(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--odometry", type=Path, metavar="FILE", help="a table with time, vx and yaw_rate"
    )


def bounded(kind: Callable[[str], Any], low: float, high: float = math.inf) -> Callable[[str], Any]:
    """An argparse type for a finite number in a range."""

    def number(text: str) -> Any:
        value = kind(text)
        if not (low <= value <= high and math.isfinite(value)):
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return value

    return number


def load_configuration(arguments: argparse.Namespace, namespace: str) -> config.Configuration:
    params = arguments.params and config.shipped(arguments.params)
    return config.load(params, arguments.param, namespace)


@contextmanager
def open_input(
    arguments: argparse.Namespace, takes_unlisted: bool = False
) -> Iterator[tuple[Events, config.Configuration]]:
    """The input's events, and the configuration for the robot that it is from."""
    remap = config.parse_overrides(arguments.remap)
    with open_bag_events(arguments.input, arguments.namespace, remap) as bag:
        namespace = arguments.namespace if bag is None else bag.namespace
        configuration = load_configuration(arguments, namespace)
        if bag is not None:
            bag.anchors = configuration.anchors
            yield bag, configuration
        else:
            context = replace(_context(arguments, configuration), takes_unlisted=takes_unlisted)
            with as_file(arguments.input) as path:
                yield file_events(path, context), configuration


def _context(arguments: argparse.Namespace, configuration: config.Configuration) -> Context:
    settings, anchors, _, chosen = configuration
    return Context(settings, anchors, chosen, arguments.rate, arguments.tag)


def in_known_units(
    source: Events, arguments: argparse.Namespace, configuration: config.Configuration
) -> Iterator[Event]:
    """The events, unless their first show a wrong unit."""
    return units.checked(with_progress(source), arguments.input, _context(arguments, configuration))


def robot_events(
    source: Events, arguments: argparse.Namespace, configuration: config.Configuration
) -> Iterator[Event]:
    """Likewise, with those of `--odometry` among them."""
    events = in_known_units(source, arguments, configuration)
    return interleaved(events, read_odometry(arguments.odometry)) if arguments.odometry else events


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Puts a file's name before the errors that are about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def open_bag_writer(
    arguments: argparse.Namespace, namespace: str
) -> "AbstractContextManager[BagWriter]":
    require_rosbags()
    from ..io.bags.writer import bag_writer

    return bag_writer(arguments.output, arguments.storage, namespace)


def progress_bar(total: float) -> tqdm:
    """Shown on a terminal only, even one that reports no size, as a serial console does."""
    columns, rows = shutil.get_terminal_size()
    return tqdm(
        total=total,
        ncols=columns or 80,
        nrows=rows or 24,
        disable=None,
        leave=False,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
    )


@contextmanager
def progress() -> Iterator[Callable[[float], object]]:
    """Gives a function that takes the share which is done."""
    with progress_bar(1.0) as bar:
        yield lambda share: bar.update(max(min(share, 1.0) - bar.n, 0.0))


def with_progress(source: Events) -> Iterator[Event]:
    with progress() as show:
        for i, event in enumerate(source):
            if not i % 256:
                show(source.progress)
            yield event
