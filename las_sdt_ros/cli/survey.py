"""Find the anchors from a drive, from what they hear of each other, or from taped distances."""

import argparse
from pathlib import Path

import numpy as np

from ..offline.surveying import ROUGH_SIGMA, survey_log
from ..pipeline.settings import InputError
from . import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    shared.add_input(parser)
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        help="the anchor file; its picture goes beside it",
    )
    add(
        "--track",
        type=Path,
        metavar="FILE",
        help="the base frame's poses in the wanted frame: a table, a TUM file or a bag",
    )
    add("--track-topic", metavar="TOPIC", help="its pose topic in a bag, or /tf")
    shared.add_odometry(parser)
    add(
        "--distances",
        type=Path,
        metavar="FILE",
        help="a table of anchor_a, anchor_b and distance_m to go with a drive; alone, it is INPUT",
    )
    add(
        "--anchor-height",
        type=shared.bounded(float, -1e7, 1e7),
        metavar="Z",
        help="the anchors' z to a few decimetres, where no file gives it",
    )
    add(
        "--pin",
        action="append",
        default=[],
        metavar="ID[=X,Y,Z]",
        help="an anchor whose place, given here or in anchors_file, sets the frame",
    )
    add(
        "--rough-sigma",
        type=shared.bounded(float, 1e-3, 1e4),
        default=ROUGH_SIGMA,
        metavar="M",
        help="how far places that state no sigma may be off on each axis (%(default)s m)",
    )


def run(arguments: argparse.Namespace) -> None:
    names = "output", "track", "track_topic", "distances", "anchor_height", "rough_sigma"
    own = {name: getattr(arguments, name) for name in names}
    with shared.input_options(arguments) as options:
        found = survey_log(arguments.input, pins=dict(map(_pin, arguments.pin)), **own, **options)
    level = np.hypot(*found.sigmas[:, :2].T)
    span = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (level.min(), level.max())))
    print(*found.notes, f"horizontal sigmas are {span} m", sep="\n")

    drawing = arguments.output.with_suffix(".png")
    print(f"wrote {len(found.ids)} anchors to {arguments.output}, and {drawing}")


def _pin(text: str) -> tuple[str, list[float] | None]:
    name, has_place, place = text.partition("=")
    try:
        numbers = [float(each) for each in place.strip("[]").split(",")] if has_place else None
    except ValueError:
        raise InputError(
            f"--pin takes ID=X,Y,Z or an id in anchors_file, not {text!r:.60}"
        ) from None
    return name.removesuffix(":"), numbers
