"""Write an anchor file from what anchors hear of each other, or from a drive among rough places."""

import argparse
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.linalg import Array
from ..io.output import protect, protect_unnamed, staged
from ..pipeline.anchors import Anchors
from ..pipeline.events import Broadcast, Packet, Readings, unless_chosen
from ..pipeline.settings import InputError
from . import shared

# How our pictures begin, unlike a floor plan or a photograph of the same name.
_DRAWN = re.compile(rb".PNG.*Software.Matplotlib", re.DOTALL)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        help="the anchor file; its picture goes beside it",
    )
    parser.add_argument(
        "--pin",
        action="append",
        default=[],
        metavar="ID[=X,Y,Z]",
        help="an anchor whose place, given here or in anchors_file, sets the frame",
    )
    parser.add_argument(
        "--rough-sigma",
        type=shared.bounded(float, 1e-3, 1e4),
        default=0.5,
        metavar="M",
        help="how far the places in anchors_file may be off on each axis (%(default)s m)",
    )


def run(arguments: argparse.Namespace) -> None:
    from ..analysis.survey import distances, drive, layout, ranging

    output = arguments.output
    picture = output.with_suffix(".png")
    with shared.open_input(arguments) as (source, (settings, anchors, anchors_path, chosen)):
        protect([arguments.input, arguments.params, anchors_path], output, picture)
        protect_unnamed(picture, _DRAWN, "give the anchor file another name")
        given = {each.id: np.array(each.position) for each in anchors}
        pins = dict(_pin(text, anchors) for text in arguments.pin)
        events = list(shared.with_progress(source))
    implied = next((x.implied for x in events if isinstance(x, Broadcast | Packet)), ())
    settings = replace(settings, **unless_chosen(implied, chosen))
    readings = [each for each in events if isinstance(each, Readings)]
    given = {name: np.array(at) for each in readings for name, at in each.announced} | given
    if measured := ranging.measure(readings, anchors, settings):
        found = distances.survey(measured, given, pins, settings)
    elif readings and not given:
        raise InputError(
            f"{arguments.input}: gives no distances between anchors, which take transmit times and "
            "readings both ways; give rough places in anchors_file to survey from the drive"
        )
    else:
        first = drive.first_track(events, anchors, settings, arguments.rough_sigma)
        given |= dict(zip(first.ids, first.rough, strict=True))
        found = drive.survey(first, pins, settings, arguments.rough_sigma)
    whole = layout.with_configured(found, anchors, arguments.rough_sigma)
    with staged(picture) as scratch:
        layout.draw(whole, given, scratch)
        layout.write(whole, output)
    print(*whole.notes, f"wrote {len(whole.ids)} anchors to {output}, and {picture}", sep="\n")


def _pin(text: str, anchors: Anchors) -> tuple[str, Array]:
    name, has_place, place = text.partition("=")
    name = name.removesuffix(":")
    slot = anchors.slot(name)
    if not has_place and slot is not None:
        return anchors[slot].id, np.array(anchors[slot].position)
    try:
        numbers = [float(each) for each in place.strip("[]").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3) or not all(abs(each) < 1e12 for each in numbers):
        raise InputError(f"--pin takes ID=X,Y,Z or an id in anchors_file, not {text!r:.60}")
    return anchors.spelling(name), np.array([*numbers, 0.0][:3])
