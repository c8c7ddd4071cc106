"""The installed node with an IMU at 200 Hz: loss, and CPU beside a node that republishes it."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from las_sdt_ros.io.messages import topics
from las_sdt_ros.pipeline.events import SECOND, Imu
from las_sdt_ros.ros.interfaces import advertise, make_encoder, message_class
from las_sdt_ros.ros.running import stay_on_loopback
from las_sdt_ros.sim.scenario import Scenario
from las_sdt_ros.sim.simulation import Simulation, Truth

HERE = Path(__file__).resolve().parent
# Seconds of flight before the count begins and in all, and the runs of each kind.
WARM_UP, DURATION, RUNS = 2.0, 17.0, 3
ECHO = [sys.executable, str(HERE / "imu_echo.py"), "--ros-args"]
LOCALIZER = ["localizer", "--ros-args", "--params-file", str(HERE.parent / "config/flight.yaml")]
ECHOED = topics.IMU._replace(name="echo")


def cpu_seconds(pid: int) -> float:
    """Of all its threads."""
    stats = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(each.read_text().split()[0]) for each in stats) / SECOND


def fly(command: list[str], answer: topics.Topic, speed: float) -> tuple[float, int, int]:
    """The share of a core, the samples that were sent, and the answers."""
    namespace, encoder = f"/bench_{time.time_ns()}_{os.getpid()}", make_encoder()
    answers: list[bytes] = []
    node, executor = Node("bench", namespace=namespace), SingleThreadedExecutor()
    executor.add_node(node)
    publishers = {topic: advertise(node, topic) for topic in topics.INPUTS}
    node.create_subscription(
        message_class(answer.type), answer.name, answers.append, 1000, raw=True
    )
    flight = Simulation(Scenario("flight", duration=DURATION, speed=speed), 0)
    events = [(at / SECOND, each) for at, each in flight if not isinstance(each, Truth)]

    def wait(until: float) -> None:
        while (left := until - time.perf_counter()) > 0:
            executor.spin_once(left)

    arguments = [*command, "-r", f"__ns:={namespace}"]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        while not publishers[topics.IMU].get_subscription_count():
            wait(time.perf_counter() + 0.1)
        start, sent, used = time.perf_counter() + 2, 0, 0.0
        for at, event in events:
            wait(start + at)
            if at >= WARM_UP and not used:
                wait(time.perf_counter() + 0.2)
                answers.clear()
                start, sent, used = start + 0.2, 0, cpu_seconds(process.pid)
            topic, message = encoder.event(event, 0)
            publishers[topic].publish(message)
            sent += isinstance(event, Imu)
        used = cpu_seconds(process.pid) - used
        wait(time.perf_counter() + 0.5)
        process.kill()
    node.destroy_node()
    return used / (DURATION - WARM_UP), sent, len(answers)


def run() -> None:
    stay_on_loopback()
    rclpy.init(args=[])
    kinds = {
        "echo": (ECHO, ECHOED, 1.0),
        "localizer, flying": (LOCALIZER, topics.PREDICTED_POSE, 1.0),
        "localizer, at rest": (LOCALIZER, topics.PREDICTED_POSE, 0.0),
    }
    runs = [[fly(*each) for each in kinds.values()] for _ in range(RUNS)]
    echo = median(each[0][0] for each in runs)
    for name, found in zip(kinds, zip(*runs, strict=True), strict=True):
        shares, sent, answers = zip(*found, strict=True)
        print(
            f"  {name:19} {sum(answers)} answers to {sum(sent)} samples, "
            f"{100 * median(shares):.1f} % of a core, {median(shares) / echo:.2f} times the echo"
        )
    rclpy.shutdown()
