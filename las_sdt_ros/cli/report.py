"""Score and plot fixes, against the truth if there is one."""

import argparse
from pathlib import Path

from ..analysis import report_plots, scoring
from ..io.config import read_anchors
from ..io.output import protect
from ..io.track_files import read_track, write_tum
from ..pipeline.settings import InputError
from . import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "fixes", type=Path, metavar="FIXES", help="a fix or track CSV, or a bag of outputs"
    )
    parser.add_argument(
        "--truth", type=Path, metavar="TRACK", help="a track CSV, or a bag with las/truth"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="for the plots (./FIXES_report)"
    )
    parser.add_argument(
        "--anchors", type=Path, metavar="CSV", help="to draw, if FIXES does not hold them"
    )
    parser.add_argument(
        "--tum", type=Path, metavar="FILE", help="also write FIXES as a TUM trajectory"
    )
    shared.add_namespace(parser)


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.output or Path(f"{arguments.fixes.resolve().stem}_report")
    inputs = [arguments.fixes, arguments.truth, arguments.anchors]
    protect(inputs, arguments.tum)
    protect(inputs, folder)
    track = read_track(arguments.fixes, namespace=arguments.namespace)
    if not track.rounds:
        raise InputError(f"{arguments.fixes}: holds no rounds")
    if arguments.anchors:
        track.anchors = {each.id: list(each.position) for each in read_anchors(arguments.anchors)}
    truth = errors = None
    if arguments.truth:
        truth = read_track(arguments.truth, truth=True, namespace=arguments.namespace)
        errors = scoring.compare(track, truth)
        if len(track.time) and not len(errors.time):
            raise InputError(
                f"{arguments.truth}: has no truth for the fixes' times, "
                f"{track.time.min():.3f} to {track.time.max():.3f} s"
            )
    print(scoring.as_text(scoring.summary(track, errors)))
    if arguments.tum:
        write_tum(track, arguments.tum)
    if len(track.time):
        report_plots.draw_all(track, truth, errors, folder)
        print(f"plots are in {folder}")
