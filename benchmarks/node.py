"""The installed node over DDS: latency beside an echo, loss at 325 Hz, and memory."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from statistics import median, quantiles
from typing import Any

import rclpy
from offline import megabytes
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from las_sdt_ros.io.messages import topics
from las_sdt_ros.pipeline.events import SECOND, Broadcast
from las_sdt_ros.ros.interfaces import advertise, make_encoder, message_class
from las_sdt_ros.ros.running import stay_on_loopback
from las_sdt_ros.sim.scenario import Scenario
from las_sdt_ros.sim.simulation import Simulation

HERE = Path(__file__).resolve().parent
RATE = 325


class Link:
    """Sends rounds to a process, and notes when its poses come back."""

    def __init__(self, namespace: str, process: subprocess.Popen[bytes]) -> None:
        node = Node("bench", namespace=namespace)
        self._executor, self._encoder, self.pid = (
            SingleThreadedExecutor(),
            make_encoder(),
            process.pid,
        )
        self._executor.add_node(node)
        self._publisher = advertise(node, topics.ROUND)
        node.create_subscription(
            message_class(topics.POSE.type), topics.POSE.name, self._on_pose, 1000
        )
        scenario = Scenario("paper", speed=0.2, packet_loss=0.0, reflections=0.0, odometry=False)
        self._rounds = (
            each for _, each in Simulation(scenario, SECOND) if isinstance(each, Broadcast)
        )
        self.sent = self.received = 0
        self._arrival = 0.0
        for _ in range(120):
            self.send()
            if self.wait(0.5):
                self.sent = self.received = 0
                return
            self.sent = 0
        raise RuntimeError("the node never answered")

    def _on_pose(self, message: Any) -> None:
        self.received, self._arrival = self.received + 1, time.perf_counter()

    def send(self, event: Broadcast | None = None) -> float:
        message = self._encoder.event(event or next(self._rounds), 0)[1]
        self.sent, start = self.sent + 1, time.perf_counter()
        self._publisher.publish(message)
        return start

    def wait(self, seconds: float, backlog: int = 0) -> bool:
        """Until at most `backlog` rounds are unanswered."""
        end = time.perf_counter() + seconds
        while self.sent - self.received > backlog and (left := end - time.perf_counter()) > 0:
            self._executor.spin_once(left)
        return self.sent - self.received <= backlog

    def latency(self, pause: float) -> float:
        event = next(self._rounds)
        time.sleep(pause)
        start = self.send(event)
        if not self.wait(5.0):
            raise RuntimeError("a round got no pose")
        return self._arrival - start

    def stream(self, count: int) -> None:
        events, start = list(islice(self._rounds, count)), time.perf_counter()
        for i, event in enumerate(events):
            self.wait(start + i / RATE - time.perf_counter(), backlog=-1)
            self.send(event)
        self.wait(1.0)


@contextmanager
def linked(name: str) -> Iterator[Link]:
    command = [sys.executable, str(HERE / "echo.py"), "--ros-args"]
    if name != "echo":
        settings = str(HERE.parent / "config/paper.yaml")
        command = ["localizer", "--ros-args", "--params-file", settings, "-p", f"mode:={name}"]
    namespace = f"/bench_{os.getpid()}_{name}"
    with subprocess.Popen(
        [*command, "-r", f"__ns:={namespace}"], stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield Link(namespace, process)
        finally:
            process.kill()


def compare_latency(links: dict[str, Link], pause: float) -> None:
    times: dict[str, list[float]] = {name: [] for name in links}
    for _ in range(10):
        for name, link in links.items():
            times[name] += [link.latency(pause) for _ in range(100)]
    for name, each in times.items():
        print(
            f"  round to pose, {1e3 * pause:2.0f} ms apart, {name:9} "
            f"median {1e3 * median(each):.2f} ms, "
            f"95th percentile {1e3 * quantiles(each, n=20)[-1]:.2f} ms, "
            f"{median(each) / median(times['echo']):.2f} times the echo"
        )


def run() -> None:
    stay_on_loopback()
    rclpy.init(args=[])
    with ExitStack() as stack:
        links = {
            name: stack.enter_context(linked(name)) for name in ("echo", "snapshot", "tracking")
        }
        for pause in (0.0, 0.01):
            compare_latency(links, pause)
        for name in ("snapshot", "tracking"):
            link = links[name]
            link.sent = link.received = 0
            link.stream(10 * RATE)
            print(
                f"  {RATE} rounds a second, {name}: {link.received} poses from {link.sent} rounds",
                flush=True,
            )

        link.sent, link.received, sizes = 0, 0, [megabytes(link.pid)]
        for i in range(1, 20_001):
            link.send()
            if not link.wait(1.0, backlog=20):
                link.sent = link.received
            if not i % 5000:
                sizes.append(megabytes(link.pid))
        print(
            f"  memory over 20,000 tracked rounds: {', '.join(f'{each:.1f}' for each in sizes)} MB"
        )
    rclpy.shutdown()
