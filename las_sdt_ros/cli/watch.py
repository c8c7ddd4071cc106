"""Show a kit's port, a pipe or a recording on a live page."""

import argparse
import logging
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from ..devices.live import is_stream
from ..io.output import is_csv, is_standard, protect, say
from ..io.tables.fixes import fix_writer
from ..io.transcript import transcript
from ..offline import advice
from ..offline.log import Log, open_log
from ..pipeline.rounds.screening import listed
from ..pipeline.settings import InputError
from ..watch import server
from ..watch.notices import Notices
from ..watch.steps import next_steps
from ..watch.watcher import Watcher
from . import shared

# The flags that say how an input is read, which the next commands need too.
_READING = "params param namespace rate tag columns rename pattern topic baud remap odometry"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser)
    parser.add_argument(
        "--listen",
        default=f"{server.LOOPBACK}:{server.PORT}",
        metavar="HOST:PORT",
        help="where the page is served (%(default)s); 0.0.0.0 shows it to all on your network",
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="a .csv file for the fixes, or - for standard output"
    )
    parser.add_argument(
        "--log",
        type=Path,
        metavar="FILE",
        help="a new file for what a port or a pipe gives, ready for survey, check and solve",
    )
    shared.add_odometry(parser)
    shared.add_imu(parser)


def run(arguments: argparse.Namespace) -> None:
    output, (first, *others) = arguments.output, arguments.input
    if output and not is_csv(output):
        raise InputError(f"{output}: the fixes are a table, so end its name with .csv")
    if others and any(map(is_stream, arguments.input)):
        raise InputError("a port or a pipe can only be watched alone")
    if arguments.log and is_standard(arguments.log):
        raise InputError("--log takes a file's name; only the fixes can go to standard output")
    if arguments.log and not is_stream(first):
        raise InputError(f"--log keeps what a port or a pipe gives, but {first} is neither")
    # Ctrl-C is how it is meant to end, even before anything has come.
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        page = stack.enter_context(server.serving(*server.address_of(arguments.listen)))
        watcher = _watch(arguments, page, stack)
        if not watcher.is_stopped:
            _tell(arguments, "the input has ended; the page stays until Ctrl-C")
            while True:
                time.sleep(3600)


def _watch(arguments: argparse.Namespace, page: server.Server, serving: ExitStack) -> Watcher:
    """The files are closed when this returns, and the watcher lasts as long as `serving`."""
    notices = serving.enter_context(Notices())
    made: list[Watcher] = []

    def prepare(log: Log) -> None:
        protect(log.paths, arguments.output, arguments.log)
        output = arguments.output
        write = files.enter_context(fix_writer(output, is_live=True)) if output else bool
        log.transcript = arguments.log and files.enter_context(transcript(arguments.log))
        log.is_patient = True
        about = {
            "input": listed([x.name for x in arguments.input]),
            "steps": _steps(arguments, log),
        }
        made.append(Watcher(log, notices, write, lambda view: page.publish(view | about)))
        serving.enter_context(made[0])
        _tell(arguments, f"open {page.url} in a browser; Ctrl-C stops")

    with ExitStack() as files, shared.input_options(arguments) as options:
        log = files.enter_context(open_log(arguments.input, options | {"progress": bool}, prepare))
        (watcher,) = made
        watcher.run()
    _sum_up(arguments, watcher, log)
    return watcher


def _steps(arguments: argparse.Namespace, log: Log) -> list[tuple[str, str]]:
    flags: list[str] = []
    for name in _READING.split():
        given = getattr(arguments, name)
        for value in filter(None, given if isinstance(given, list) else [given]):
            flags += ["-p", value] if name == "param" else [f"--{name}={value}"]
    inputs = [*map(str, arguments.input)]
    logs = [str(arguments.log)] if arguments.log else []
    recorded = logs if is_stream(arguments.input[0]) else inputs
    return next_steps(inputs, flags, recorded, log.configuration.chosen)


def _sum_up(arguments: argparse.Namespace, watcher: Watcher, log: Log) -> None:
    tally, localizer = watcher.view.tally, watcher.localizer
    kept = " and ".join(str(each) for each in (arguments.output, arguments.log) if each)
    rounds = f"{tally.reasons['']} valid fixes from {tally.reasons.total()} rounds"
    _tell(arguments, rounds + f"; wrote {kept}" * bool(kept))
    if watcher.view.needs_places:
        _tell(arguments, f"no anchor has a place: {listed([*watcher.view.roster.pulses])}")
        for text, command in _steps(arguments, log):
            if command:
                _tell(arguments, f"{text}\n  {command}")
    elif tally.reasons:
        for note in advice.notes(tally, localizer):
            _tell(arguments, f"  {note}")
        for warning in advice.warnings(tally, localizer, log):
            logging.warning("%s", warning)
    elif not watcher.is_stopped:
        raise InputError(f"{log.name}: {advice.why_no_rounds(localizer)}")


def _tell(arguments: argparse.Namespace, text: str) -> None:
    say(arguments.output or Path(), text)
