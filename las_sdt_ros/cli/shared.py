"""Arguments and inputs that several commands have."""

import argparse
import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..io.bag_events import BagEvents
from ..io.bag_reader import is_bag, open_bag
from ..io.config import parse_overrides
from ..io.measurements import MeasurementFile
from ..pipeline.events import Event

Source = BagEvents | MeasurementFile


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, help="a .csv file, or else a new bag"
    )
    parser.add_argument(
        "--storage", choices=("mcap", "sqlite3"), default="mcap", help="of a bag (mcap)"
    )


def add_namespace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", help="the robot's, if a bag holds several")


def add_overrides(parser: argparse.ArgumentParser, of: str) -> None:
    parser.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help=f"a parameter of the {of}",
    )


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", type=Path, metavar="INPUT", help="a measurement CSV or a ROS 2 bag"
    )
    add_output(parser)
    parser.add_argument("--params", type=Path, metavar="FILE", help="a ROS parameter file")
    add_overrides(parser, "localizer")
    add_namespace(parser)
    parser.add_argument(
        "--remap",
        action="append",
        default=[],
        metavar="TOPIC:=NAME",
        help="an input's name in the bag",
    )


def bounded(kind: Callable[[str], Any], low: float, high: float = math.inf) -> Callable[[str], Any]:
    """An argparse type for a finite number in a range."""

    def number(text: str) -> Any:
        value = kind(text)
        if not (low <= value <= high and math.isfinite(value)):
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return value

    return number


@contextmanager
def open_input(arguments: argparse.Namespace, wrap_period: float) -> Iterator[Source]:
    if is_bag(arguments.input):
        with open_bag(arguments.input) as bag:
            yield BagEvents(bag, arguments.namespace, parse_overrides(arguments.remap))
    else:
        yield MeasurementFile(arguments.input, wrap_period)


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


def with_progress(source: Source) -> Iterator[Event]:
    with progress_bar(1.0) as bar:
        for i, event in enumerate(source):
            if not i % 256:
                bar.update(min(source.progress, 1.0) - bar.n)
            yield event
