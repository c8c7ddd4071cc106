"""Run the localizer over a measurement CSV or a bag."""

import argparse
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

from ..io import config
from ..io.bag_writer import bag_writer
from ..io.fixes import fix_writer
from ..io.output import is_csv, protect
from ..pipeline.estimate import Estimate, smoothed
from ..pipeline.localizer import Localizer
from ..pipeline.settings import InputError
from . import shared

# Rounds in which no anchor has a place, after which none is going to.
_HOPELESS = 100
# Reading, solving and writing take turns by blocks, which keeps each one's code in the cache.
_BLOCK = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser)
    parser.add_argument("--smooth", action="store_true", help="track, then use later rounds too")


def run(arguments: argparse.Namespace) -> None:
    settings, anchors, anchors_path = config.load(
        arguments.params, arguments.param, arguments.namespace
    )
    protect([arguments.input, arguments.params, anchors_path], arguments.output)
    if arguments.smooth:
        settings = replace(settings, mode="tracking")
    kept: list[Estimate] = []
    reasons: Counter[str] = Counter()

    def emit(estimate: Estimate) -> None:
        reasons[estimate.fix.reason] += 1
        kept.append(estimate)
        if reasons.total() == _HOPELESS:
            _require_anchors(localizer, arguments)

    with (
        shared.open_input(arguments, settings.clock_wrap_period) as source,
        _writer(arguments, getattr(source, "namespace", arguments.namespace)) as write,
    ):
        localizer = Localizer(settings, anchors, emit)
        events = shared.with_progress(source)
        while block := list(islice(events, _BLOCK)):
            for event in block:
                localizer.feed(event)
            while kept and not arguments.smooth:
                write(kept.pop(0))
        localizer.flush()
        if not reasons:
            raise InputError(f"{arguments.input}: holds no measurements")
        _require_anchors(localizer, arguments)
        for estimate in smoothed(kept) if arguments.smooth else kept:
            write(estimate)

    print(f"{reasons['']} valid fixes from {reasons.total()} rounds, in {arguments.output}")
    for reason, count in reasons.most_common():
        if reason:
            print(f"  {count} invalid: {reason}")
    for problem, count in localizer.dropped.items():
        logging.warning("%d dropped: %s", count, problem)
    for name, trouble in localizer.health.troubles().items():
        logging.warning("anchor %r: %s", name, trouble)
    for warning in localizer.warnings:
        logging.warning(warning)


def _require_anchors(localizer: Localizer, arguments: argparse.Namespace) -> None:
    if not localizer.health.anchors:
        raise InputError(
            f"{arguments.input}: no anchors: it gives no positions, so set anchors_file"
        )


@contextmanager
def _writer(arguments: argparse.Namespace, namespace: str) -> Iterator[Callable[[Estimate], None]]:
    if is_csv(arguments.output):
        with fix_writer(arguments.output) as write:
            yield write
    else:
        with bag_writer(arguments.output, arguments.storage, namespace) as bag:
            yield bag.write_estimate
