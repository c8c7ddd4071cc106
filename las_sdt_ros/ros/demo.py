"""Runs the simulator and the localizer as two processes, and scores the fixes that arrive."""

import argparse
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import rclpy
from ament_index_python import get_package_prefix
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

from ..analysis import scoring
from ..analysis.comparison import Run
from ..analysis.report import pictures
from ..io.messages import topics
from ..io.messages.decoding import stamp_of, vector
from ..io.track import from_messages
from ..pipeline.events import SECOND
from ..sim.scenes import SCENES
from .interfaces import message_class
from .running import stay_on_loopback

_START_TIMEOUT = 60.0
Heard = list[tuple[topics.Topic, Any]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scene", choices=SCENES, default="hall")
    parser.add_argument("--duration", type=float, default=25.0, help="seconds (25)")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the track")
    arguments = parser.parse_args()
    if not 1 <= arguments.duration <= 3600:
        parser.error("--duration must be from 1 to 3600")
    stay_on_loopback()

    rclpy.init(args=[])
    try:
        heard = _listen(arguments.scene, arguments.duration)
    except (KeyboardInterrupt, ExternalShutdownException):
        return 0
    finally:
        rclpy.try_shutdown()
    track = from_messages(each for each in heard if each[0] != topics.TRUTH)
    truth = from_messages(each for each in heard if each[0] == topics.TRUTH)
    if not len(track.time):
        print("error: no fix arrived", file=sys.stderr)
        return 1
    print("\n" + scoring.as_text(scoring.figures(track, scoring.compare(track, truth))))
    if arguments.plot:
        scene = SCENES[arguments.scene]
        track.anchors = dict(zip(scene.ids, map(list, scene.anchors), strict=True))
        pictures.draw_track([Run("demo", track, truth)], arguments.plot)
    return 0


def _listen(scene: str, duration: float) -> Heard:
    # A namespace of its own keeps the demo apart from a robot on the same machine.
    node = Node("demo", namespace=f"las_demo_{os.getpid()}")
    heard: Heard = []
    for topic in (topics.TRUTH, topics.POSE, topics.TWIST, topics.STATUS):
        node.create_subscription(
            message_class(topic.type),
            topic.name,
            lambda m, topic=topic: heard.append((topic, m)),
            1000,
        )
    prefix = Path(get_package_prefix("las_sdt_ros"))
    with ExitStack() as stack:
        settings = prefix / f"share/las_sdt_ros/config/{scene}.yaml"
        localizer = stack.enter_context(
            _process(node, prefix, "localizer", "--params-file", str(settings))
        )
        deadline = time.monotonic() + _START_TIMEOUT
        while not node.count_subscribers(topics.ROUND.name):
            rclpy.spin_once(node, timeout_sec=0.1)
            if localizer.poll() is not None or time.monotonic() > deadline:
                return []
        options = (f"scene:={scene}", f"duration:={duration}")
        simulator = stack.enter_context(
            _process(node, prefix, "simulator", *(a for o in options for a in ("-p", o)))
        )
        shown = time.monotonic()
        while simulator.poll() is None and localizer.poll() is None:
            rclpy.spin_once(node, timeout_sec=0.1)
            if time.monotonic() - shown >= 1.0:
                shown = time.monotonic()
                _show(heard)
    return heard


@contextmanager
def _process(
    node: Node, prefix: Path, name: str, *options: str
) -> Iterator[subprocess.Popen[bytes]]:
    remaps = (
        f"__ns:={node.get_namespace()}",
        "/tf:=tf",
        "/tf_static:=tf_static",
        "/diagnostics:=diagnostics",
    )
    command = [sys.executable, str(prefix / "lib/las_sdt_ros" / name), "--ros-args", *options]
    with subprocess.Popen(
        command + [word for remap in remaps for word in ("-r", remap)]
    ) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)


def _show(heard: Heard) -> None:
    """Print the latest fix for which the truth and the status have arrived."""
    rounds: dict[int, dict[topics.Topic, Any]] = {}
    for topic, message in heard[-100:]:
        rounds.setdefault(stamp_of(message), {})[topic] = message
    for stamp, messages in reversed(rounds.items()):
        if messages.keys() >= {topics.TRUTH, topics.POSE, topics.STATUS}:
            pose, truth = messages[topics.POSE].pose, messages[topics.TRUTH].pose
            x, y, z = place = vector(pose.pose.position)
            error = math.dist(place, vector(truth.pose.position))
            print(
                f"{(stamp - stamp_of(heard[0][1])) / SECOND:5.1f} s  "
                f"{messages[topics.STATUS].estimator:10}  "
                f"x {x:7.2f}  y {y:7.2f}  z {z:5.2f}   error {error:.3f} m   "
                f"sigma {math.sqrt(sum(pose.covariance[:15:7])):.3f} m",
                flush=True,
            )
            return
