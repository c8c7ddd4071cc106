"""Run the localizer over a table, a log, a bag or a sound recording."""

import argparse
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

from ..io.output import is_csv, protect, say
from ..io.tables.fixes import fix_writer
from ..pipeline.localizer import Localizer
from ..pipeline.outputs.estimate import Estimate
from ..pipeline.outputs.smoothing import Smoothing
from ..pipeline.settings import InputError
from . import advice, shared

# Rounds in which no anchor has a place, after which none is going to.
_HOPELESS = 100
# Reading, solving and writing take turns by blocks, which keeps each one's code in the cache.
_BLOCK = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser)
    shared.add_output(parser)
    shared.add_odometry(parser)
    parser.add_argument("--smooth", action="store_true", help="track, then use later rounds too")


def run(arguments: argparse.Namespace) -> None:
    kept: list[Estimate] = []
    tally = advice.Tally()

    def emit(estimate: Estimate) -> None:
        tally.add(estimate)
        (kept.append if smoothing is None else smoothing.add)(estimate)
        if tally.reasons.total() == _HOPELESS:
            _require_anchors(localizer, arguments)

    with shared.open_input(arguments) as (source, configuration):
        settings, anchors, anchors_path, chosen = configuration
        inputs = [arguments.input, arguments.params, anchors_path, arguments.odometry]
        protect(inputs, arguments.output)
        if arguments.smooth:
            settings = replace(settings, mode="tracking")
        localizer = Localizer(settings, anchors, emit, smooths=arguments.smooth, chosen=chosen)
        events = shared.robot_events(source, arguments, configuration)
        with _writer(arguments, getattr(source, "namespace", arguments.namespace)) as write:
            smoothing = Smoothing(arguments.output.parent) if arguments.smooth else None
            while block := list(islice(events, _BLOCK)):
                for event in block:
                    localizer.feed(event)
                while kept:
                    write(kept.pop(0))
            localizer.flush()
            if not tally.reasons:
                raise InputError(f"{arguments.input}: {advice.why_no_rounds(localizer)}")
            _require_anchors(localizer, arguments)
            for estimate in kept if smoothing is None else smoothing:
                write(estimate)
    _summarise(tally, localizer, arguments)


def _summarise(tally: advice.Tally, localizer: Localizer, arguments: argparse.Namespace) -> None:
    reasons: Counter[str] = tally.reasons
    say(
        arguments.output,
        f"{reasons['']} valid fixes from {reasons.total()} rounds, in {arguments.output}",
    )
    for reason, count in reasons.most_common():
        if reason:
            say(arguments.output, f"  {count} invalid: {reason}")
    for line in advice.findings(localizer):
        say(arguments.output, f"  {line}")
    for warning in advice.warnings(tally, localizer, bool(arguments.odometry)):
        logging.warning("%s", warning)


def _require_anchors(localizer: Localizer, arguments: argparse.Namespace) -> None:
    if not localizer.health.anchors:
        raise InputError(
            f"{arguments.input}: no anchors: it gives no positions, so set anchors_file "
            "(las-sdt survey can write one)"
        )


@contextmanager
def _writer(arguments: argparse.Namespace, namespace: str) -> Iterator[Callable[[Estimate], None]]:
    if is_csv(arguments.output):
        with fix_writer(arguments.output) as write:
            yield write
    else:
        with shared.open_bag_writer(arguments, namespace) as bag:
            yield bag.write_estimate
