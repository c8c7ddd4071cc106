"""Name the mistakes in a set-up, from a recording: units, ids, places, offsets, heights, mirror."""

import argparse
import math
import sys
from pathlib import Path

from ..io.output import protect
from ..io.tables.anchors import NO_EXTRAS, Cell, read_extras, write_anchors
from ..pipeline.settings import Mistake
from . import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser)
    shared.add_odometry(parser)
    parser.add_argument(
        "-o", "--output", type=Path, help="an anchor file to write, with the findings mended"
    )


def run(arguments: argparse.Namespace) -> int:
    """Standard output has the findings alone."""
    try:
        findings = _check(arguments)
    except Mistake as mistake:
        print(f"{mistake.kind}:", " ".join(str(mistake).splitlines()))
        print("nothing else can be checked or mended until that is put right", file=sys.stderr)
        return 1
    return int(bool(findings))


def _check(arguments: argparse.Namespace) -> int:
    from ..analysis.check.inspection import inspect
    from ..analysis.survey.gathering import Gatherer
    from ..analysis.survey.references import with_reference

    with shared.open_input(arguments, takes_unlisted=True) as (source, configuration):
        settings, anchors, path, chosen = configuration
        protect([arguments.input, arguments.params, arguments.odometry, path], arguments.output)
        gatherer = Gatherer(settings, anchors, chosen)
        gatherer.take(shared.robot_events(source, arguments, configuration))
    extras = read_extras(path) if path else NO_EXTRAS
    with shared.blaming(arguments.input), shared.progress() as show:
        drive, said = with_reference(gatherer.drive(), None)
        found = inspect(drive, anchors, extras.sigmas, gatherer.repeated, show)
    findings, mended, notes, was = found
    for finding in findings:
        print("".join(each if each.isprintable() else "?" for each in str(finding)))
    notes = said + notes + [f"no mistake found among {len(drive.ids)} anchors"] * (not findings)
    if arguments.output:
        blank = [math.nan] * len(extras.labels)
        cells = {x.id: extras.cells.get(was.get(x.id, x.id), blank) for x in mended}
        rows: list[list[Cell]] = [[x.id, *x.position, x.toa_bias, *cells[x.id]] for x in mended]
        write_anchors(arguments.output, ["toa_bias", *extras.labels], rows)
        notes.append(f"wrote {len(rows)} anchors to {arguments.output}")
        if gatherer.carries_places:
            notes.append("the input carries places of its own, which win over any anchor file's")
    for note in notes:
        print(note, file=sys.stderr)
    return len(findings)
