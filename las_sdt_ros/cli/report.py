"""Score and plot fixes, against the truth if there is one."""

import argparse
import logging
from pathlib import Path

from ..analysis.attendance import attendance, place_anchors
from ..analysis.comparison import side_by_side
from ..io import config
from ..io.output import protect, staged_together
from ..io.track_files import write_tum
from ..offline.scoring import read_truth, scored
from . import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "fixes",
        type=Path,
        nargs="+",
        metavar="FIXES",
        help="a table of fixes, a TUM file or a bag of outputs; several are compared",
    )
    add(
        "--truth",
        type=Path,
        metavar="TRACK",
        help="a table, a TUM file, or a bag with a pose topic",
    )
    add("--truth-topic", metavar="TOPIC", help="the truth's topic, if its bag has several")
    add(
        "--time-offset",
        type=lambda text: text if text == "auto" else shared.bounded(float, -1e12, 1e12)(text),
        default=0.0,
        metavar="SECONDS",
        help="to add to the truth's times, or auto to estimate it (0)",
    )
    add("--align", action="store_true", help="first turn and shift the truth onto the fixes")
    add("-o", "--output", type=Path, metavar="DIR", help="the report's folder (./FIXES_report)")
    add("--anchors", type=Path, metavar="CSV", help="the anchors, in place of those in FIXES")
    add(
        "--tum",
        type=Path,
        metavar="FILE",
        help="also write the first FIXES as a TUM trajectory: those with a heading, if any has one",
    )
    add(
        "--tum-positions",
        type=Path,
        metavar="FILE",
        help="the same with every fix, and nan for every quaternion",
    )
    shared.add_namespace(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..analysis.report import anchors, page, pictures

    first = arguments.fixes[0]
    folder = arguments.output or Path(
        f"{'fixes' if str(first) == '-' else first.resolve().stem}_report"
    )
    inputs = [*arguments.fixes, arguments.truth, arguments.anchors]
    names = *page.NAMES, *pictures.NAMES
    protect(inputs, folder)
    protect(inputs, arguments.tum, arguments.tum_positions, *(folder / name for name in names))
    truth = arguments.truth and read_truth(
        arguments.truth, arguments.namespace, arguments.truth_topic
    )
    how = truth, arguments.time_offset, arguments.align, arguments.namespace
    runs = [scored(path, *how) for path in arguments.fixes]
    if arguments.anchors:
        given = config.read_anchors(config.shipped(arguments.anchors))
        for each in runs:
            place_anchors(each.track, given)
    runs = [each._replace(attendance=attendance(each.track)) for each in runs]
    runs = [each._replace(notes=(*each.notes, *anchors.notes(each))) for each in runs]
    rows = side_by_side([each.name for each in runs], [each.words for each in runs])
    _print_table([[label and f"{label}:".ljust(26), *cells] for label, *cells in rows])
    for each in runs:
        heading = f"{each.name}: " * (len(runs) > 1)
        for note in each.notes:
            print(f"{heading}note: {note}")
    with staged_together(folder, names) as scratch:
        pictures.draw_all(runs, scratch)
        page.write(runs, scratch)
        if arguments.tum_positions:
            write_tum(runs[0].track, arguments.tum_positions, positions_only=True)
        if arguments.tum and (note := write_tum(runs[0].track, arguments.tum)):
            logging.warning("%s: %s", arguments.tum, note)
    print(f"plots are in {folder}; open {folder / 'index.html'}")


def _print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
