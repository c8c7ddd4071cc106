"""Write a simulated run, with its truth."""

import argparse
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..io.config import parse_overrides
from ..io.messages import topics
from ..io.output import is_csv, is_standard, protect, say
from ..io.tables.imu import imu_beside, imu_writer
from ..io.tables.measurements import measurement_writer
from ..io.tables.timestamps import timestamp_writer
from ..io.track import motion_in_map
from ..io.track_files import truth_beside, truth_writer
from ..pipeline.events import SECOND, Broadcast, Imu, Packet, Readings
from ..pipeline.settings import InputError, build
from ..sim.scenario import Scenario
from ..sim.scenes import SCENES
from ..sim.simulation import Simulation, Truth
from . import shared
from .simulate_room import record_room

# Not zero, which ROS takes for "no time yet".
_START = 1000 * SECOND


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_output(parser)
    parser.add_argument(
        "--scene",
        choices=(*SCENES, "room"),
        default="hall",
        help="the site and its radio (hall); room, or a .wav output, is a room with speakers",
    )
    parser.add_argument(
        "--duration",
        type=shared.bounded(float, 0.01),
        default=30.0,
        help="the length of the run in seconds (30)",
    )
    parser.add_argument("--seed", type=int, default=0, help="the seed of the noise (0)")
    parser.add_argument(
        "--truth",
        type=Path,
        metavar="CSV",
        help="where to write the true track (OUTPUT_truth.csv for a CSV; a bag has las/truth)",
    )
    parser.add_argument(
        "--play",
        type=Path,
        metavar="WAV",
        help="what the room's 8 speakers play (the default loop)",
    )
    shared.add_overrides(parser, "simulator")
    shared.add_namespace(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.scene == "room" or arguments.output.suffix.lower() == ".wav":
        record_room(arguments)
        return
    chosen = {name: getattr(arguments, name) for name in ("scene", "duration", "seed")}
    scenario, output = build(Scenario, chosen | parse_overrides(arguments.param)), arguments.output
    if not scenario.duration:
        raise InputError("duration must be above 0")
    truth_path, imu_path = arguments.truth, None
    if is_csv(output):
        if not (truth_path or is_standard(output)):
            truth_path = truth_beside(output)
        scenario = replace(scenario, odometry=False, calibration=False)
    simulation = Simulation(scenario, _START, with_anchors=True)
    has_imu = bool(simulation.imu_rate)
    if has_imu and is_csv(output) and not is_standard(output):
        imu_path = imu_beside(output)
    protect([], output, truth_path, imu_path)

    with ExitStack() as stack:
        bar = stack.enter_context(shared.progress_bar(scenario.duration))
        write_truth = truth_path and stack.enter_context(truth_writer(truth_path, has_imu))
        write_imu = imu_path and stack.enter_context(imu_writer(imu_path))
        table = timestamp_writer if scenario.free_clocks else measurement_writer
        write: Any = stack.enter_context(table(output)) if is_csv(output) else None
        bag = (
            None
            if write
            else stack.enter_context(shared.open_bag_writer(arguments, arguments.namespace))
        )
        for time, event in simulation:
            if isinstance(event, Truth):
                bar.update((time - _START) / SECOND - bar.n)
                if write_truth:
                    orientation = event.base.orientation * has_imu
                    write_truth(event.base.stamp, [*motion_in_map(event.base), *orientation])
                if bag:
                    bag.write(topics.TRUTH, time, bag.encoder.odometry(topics.TRUTH, event.base))
            elif bag:
                bag.write_event(event, time)
            elif write and isinstance(event, Broadcast | Packet | Readings):
                write(event)
            elif write_imu and isinstance(event, Imu):
                write_imu(event)
    say(output, "wrote " + " and ".join(str(x) for x in (output, truth_path, imu_path) if x))
    two_way = " -p clock_model:=zero" * scenario.two_way
    imu = f" --imu {imu_path}" if imu_path else ""
    say(output, f"solve it with --params config/{scenario.scene}.yaml{two_way}{imu}")
