"""Run the localizer over tables, logs, bags or a sound recording, or on a pipe or a port."""

import argparse
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..io.output import csv_writer, is_csv, is_standard, protect, say
from ..io.tables.fixes import COLUMNS, fix_writer, prediction_row
from ..offline.log import Log, open_log
from ..offline.solving import Run
from ..pipeline.outputs.estimate import Estimate
from ..pipeline.settings import InputError
from . import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser)
    shared.add_output(parser)
    shared.add_odometry(parser)
    shared.add_imu(parser)
    parser.add_argument(
        "--predictions",
        type=Path,
        metavar="FILE",
        help="a table for the poses between the rounds, from odometry or an IMU",
    )
    parser.add_argument("--smooth", action="store_true", help="track, then use later rounds too")


def run(arguments: argparse.Namespace) -> None:
    output, predictions = arguments.output, arguments.predictions
    if predictions and is_standard(predictions) and is_standard(output):
        raise InputError("only one of -o and --predictions can be standard output")
    with shared.input_options(arguments) as options, open_log(arguments.input, options) as log:
        protect(log.paths, output, predictions)
        with _predictions(predictions, log) as predict, _writer(arguments, log) as write:
            estimates = Run(log, arguments.smooth, output.parent, predict)
            for estimate in estimates:
                write(estimate)
    reasons = estimates.tally.reasons
    shown = predictions if predictions and is_standard(predictions) else output
    say(shown, f"{reasons['']} valid fixes from {reasons.total()} rounds, in {output}")
    for note in estimates.notes:
        say(shown, f"  {note}")
    for warning in estimates.warnings:
        logging.warning("%s", warning)


@contextmanager
def _predictions(path: Path | None, log: Log) -> Iterator[Callable[[Estimate], object] | None]:
    if path is None:
        yield None
        return
    is_empty = True

    def predict(prediction: Estimate) -> None:
        nonlocal is_empty
        is_empty = False
        write(prediction_row(prediction))

    with csv_writer(path, COLUMNS, bool(log.live)) as write:
        yield predict
    if is_empty:
        logging.warning("%s is empty: it takes an IMU, or odometry whose heading is known", path)


@contextmanager
def _writer(arguments: argparse.Namespace, log: Log) -> Iterator[Callable[[Estimate], object]]:
    if is_csv(arguments.output):
        with fix_writer(arguments.output, bool(log.live)) as write:
            yield write
    else:
        with shared.open_bag_writer(arguments, log.namespace) as bag:
            yield bag.write_estimate
