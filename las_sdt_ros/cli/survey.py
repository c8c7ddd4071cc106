"""Find the anchors from a drive, from what they hear of each other, or from taped distances."""

import argparse
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..core.linalg import Array
from ..io.config import Configuration
from ..io.inputs import as_file
from ..io.output import protect, protect_unnamed, staged
from ..io.tables.anchors import NO_EXTRAS, read_extras
from ..io.tables.distances import is_distance_table, read_distances
from ..io.track_files import read_robot_track
from ..pipeline.anchors import Anchors
from ..pipeline.events import Event, Readings
from ..pipeline.settings import InputError
from . import shared

if TYPE_CHECKING:
    from ..analysis.survey.given import Knowledge
    from ..analysis.survey.layout import Surveyed

# How our pictures begin, unlike a floor plan or a photograph of the same name.
_DRAWN = re.compile(rb".PNG.*Software.Matplotlib", re.DOTALL)
# The anchors' readings of each other from which their distances are taken.
_ENOUGH_READINGS = 50_000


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
        default=0.5,
        metavar="M",
        help="how far places that state no sigma may be off on each axis (%(default)s m)",
    )


def run(arguments: argparse.Namespace) -> None:
    from ..analysis.survey import distances, layout, picture

    output, drawing = arguments.output, arguments.output.with_suffix(".png")
    named = [getattr(arguments, x) for x in ("input", "params", "track", "odometry", "distances")]
    protect(named, output, drawing)
    protect_unnamed(drawing, _DRAWN, "give the anchor file another name")
    with as_file(arguments.input) as path:
        if is_distance_table(path):
            configuration = shared.load_configuration(arguments, arguments.namespace)
            knowledge = _knowledge(arguments, configuration)
            taped = read_distances(path, configuration.anchors)
            found = distances.from_tape(taped, knowledge, configuration.settings.dimensions)
        else:
            arguments.input = path
            found, knowledge, configuration = _from_recording(arguments)
    whole = layout.with_configured(found, configuration.anchors, knowledge)
    with staged(drawing) as scratch:
        picture.draw(whole, knowledge.places, scratch)
        layout.write(whole, output)
    level = np.hypot(*whole.sigmas[:, :2].T)
    sigmas = f"level sigmas are {level.min():.2f} to {level.max():.2f} m"
    print(*whole.notes, sigmas, sep="\n")
    print(f"wrote {len(whole.ids)} anchors to {output}, and {drawing}")


def _from_recording(arguments: argparse.Namespace) -> "tuple[Surveyed, Knowledge, Configuration]":
    from ..analysis.survey import distances, from_drive, ranging
    from ..analysis.survey.gathering import Gatherer
    from ..analysis.survey.references import with_reference

    readings: list[Readings] = []

    def overheard(events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if isinstance(event, Readings) and len(readings) < _ENOUGH_READINGS:
                readings.append(event)
            yield event

    with shared.open_input(arguments, takes_unlisted=True) as (source, configuration):
        settings, anchors, _, chosen = configuration
        knowledge, track = _knowledge(arguments, configuration), None
        if arguments.track:
            with as_file(arguments.track) as path:
                track = read_robot_track(path, settings, arguments.namespace, arguments.track_topic)
        elif arguments.track_topic:
            raise InputError("--track-topic needs --track, which may name the same bag as INPUT")
        gatherer = Gatherer(settings, anchors, chosen)
        gatherer.take(overheard(shared.robot_events(source, arguments, configuration)))
    announced = {name: np.array(at) for each in readings for name, at in each.announced}
    knowledge = replace(knowledge, places=announced | dict(knowledge.places))
    taped = read_distances(arguments.distances, anchors) if arguments.distances else {}
    measured = ranging.measure(readings, anchors, settings)
    if measured and not (track and knowledge.places):
        found = distances.from_radio(measured | taped, knowledge, gatherer.settings)
        unused = "the track is not used: survey again with this file as anchors_file to use it"
        return found.saying(*[unused] * bool(track)), knowledge, configuration
    if readings and not knowledge.places:
        raise InputError(
            f"{arguments.input}: gives no distances between anchors, which take transmit times and "
            "readings both ways; give rough places in anchors_file to survey from the drive"
        )
    with shared.blaming(arguments.input):
        drive, notes = with_reference(gatherer.drive(), track)
    if arguments.odometry and drive.odometry is None and track is None:
        raise InputError(f"{arguments.odometry}: its time must be on the time base of the stamps")
    carried = {
        n: p for n, p in drive.placed.items() if gatherer.carries_places or n in knowledge.places
    }
    knowledge = replace(knowledge, places=dict(knowledge.places) | carried).without_placeholders()
    with shared.progress() as show:
        tape = distances.among(taped, drive.ids)
        found, knowledge = from_drive.survey(
            drive, knowledge, tape, gatherer.settings.propagation_speed, show
        )
    return found.saying(*notes), knowledge, configuration


def _knowledge(arguments: argparse.Namespace, configuration: Configuration) -> "Knowledge":
    from ..analysis.survey.given import Knowledge

    anchors, path = configuration.anchors, configuration.anchors_path
    protect([path], arguments.output, arguments.output.with_suffix(".png"))
    extras = read_extras(path) if path else NO_EXTRAS
    return Knowledge(
        {each.id: np.array(each.position) for each in anchors},
        extras.sigmas,
        dict(_pin(text, anchors, arguments.anchor_height or 0.0) for text in arguments.pin),
        arguments.rough_sigma,
        arguments.anchor_height,
        extras.has_heights,
    ).without_placeholders()


def _pin(text: str, anchors: Anchors, height: float) -> tuple[str, Array]:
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
    return anchors.spelling(name), np.array([*numbers, height][:3])
