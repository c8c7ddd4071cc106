"""Convert measurements between CSV and bags."""

import argparse
import logging
from collections import Counter

from ..io import config
from ..io.bag_events import BagEvents
from ..io.bag_writer import bag_writer, copy_bag
from ..io.measurements import measurement_writer
from ..io.output import is_csv, protect
from ..pipeline.events import Broadcast, Packet
from . import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser)


def run(arguments: argparse.Namespace) -> None:
    settings, _, anchors_path = config.load(arguments.params, arguments.param, arguments.namespace)
    protect([arguments.input, arguments.params, anchors_path], arguments.output)
    left_out: Counter[str] = Counter()
    with shared.open_input(arguments, settings.clock_wrap_period) as source:
        if is_csv(arguments.output):
            with measurement_writer(arguments.output) as write:
                for event in shared.with_progress(source):
                    if isinstance(event, Packet) or (
                        isinstance(event, Broadcast) and event.receptions
                    ):
                        write(event)
                    else:
                        left_out[
                            "empty round" if isinstance(event, Broadcast) else type(event).__name__
                        ] += 1
        elif isinstance(source, BagEvents):
            copy_bag(source.bag, arguments.output, arguments.storage)
        else:
            with bag_writer(arguments.output, arguments.storage, arguments.namespace) as bag:
                for event in shared.with_progress(source):
                    assert isinstance(event, Broadcast | Packet)
                    bag.write_event(event, event.stamp)
    for kind, count in left_out.items():
        logging.warning("a CSV has no place for these, so they are left out: %d %s", count, kind)
    print(f"wrote {arguments.output}")
