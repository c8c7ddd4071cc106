"""List the localizer's parameters, or the simulator's, or print a file that comes with them."""

import argparse

from ..io.package_data import data_folder
from ..pipeline.settings import Settings, parameters
from ..sim.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    files = sorted(each.name for each in data_folder("config").glob("*.[yc]*"))
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--simulator", action="store_true", help="list the simulator's")
    group.add_argument("--file", choices=files, help="print this parameter or anchor file")


def run(arguments: argparse.Namespace) -> None:
    if arguments.file:
        print((data_folder("config") / arguments.file).read_text("utf-8"), end="")
        return
    for each in parameters(Scenario if arguments.simulator else Settings).values():
        allowed = f" ({each.constraint})" if each.constraint else ""
        print(f"{each.name}: {each.shown_default or repr('')}{allowed}\n    {each.description}")
