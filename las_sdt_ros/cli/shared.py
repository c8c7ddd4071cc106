"""Arguments and inputs that several commands have."""

import argparse
import math
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from ..io import config
from ..io.bags.support import require_rosbags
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
        nargs="+",
        metavar="INPUT",
        help="a table, a ranging kit's or Loco sniffer's log, a bag, a WAV file, a serial port, "
        "or - for standard input; several are merged by time",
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
        "--columns",
        default="",
        metavar="A,B,...",
        help="the header of a table that has none, as in time_ms,-,range_1,range_2; - skips one",
    )
    parser.add_argument(
        "--rename",
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="read a column or a message's field under another name or unit, as in range=range_mm",
    )
    parser.add_argument(
        "--pattern",
        metavar="REGEX",
        help="for any other text: each match is a row, and its named groups are the columns",
    )
    parser.add_argument(
        "--topic",
        default="",
        metavar="GLOB",
        help="the bag's topics that hold ranges; the part of their names that differs is the id",
    )
    parser.add_argument(
        "--baud",
        type=bounded(int, 0, 12_000_000),
        default=0,
        help="a serial port's speed; the kits' usual ones are tried without it",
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


def add_imu(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--imu", type=Path, metavar="FILE", help="a table with time, ax, ay, az, wx, wy and wz"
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
def input_options(arguments: argparse.Namespace) -> Iterator[Any]:
    """The keywords of `offline`'s functions, with a progress bar for as long as they run."""
    names = "params odometry imu namespace rate tag columns pattern topic baud"
    options = {name: getattr(arguments, name, None) for name in names.split()}
    options["overrides"] = config.parse_overrides(arguments.param)
    options["remap"] = config.parse_overrides(arguments.remap)
    pairs = [
        each.rpartition("=") for text in arguments.rename for each in re.split(",(?=[^,=]+=)", text)
    ]
    if wrong := [new for old, _, new in pairs if not (old and new)]:
        raise InputError(f"--rename takes OLD=NEW, not {wrong[0]!r:.60}")
    options["rename"] = {old.removesuffix(":"): new for old, _, new in pairs}
    with progress() as show:
        yield options | {"progress": show}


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
    """Gives a function that takes the share which is done. The bar comes with its first call."""
    with ExitStack() as stack:
        bar = cache(lambda: stack.enter_context(progress_bar(1.0)))
        yield lambda share: bar().update(min(share, 1.0) - bar().n)
