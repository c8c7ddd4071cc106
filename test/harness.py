"""Runs the installed nodes as processes of their own, and talks to them over DDS."""

import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

from ament_index_python import get_package_prefix
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import stamp_of
from las_sdt_ros.pipeline.events import Broadcast
from las_sdt_ros.ros.interfaces import advertise, make_encoder, message_class

PREFIX = Path(get_package_prefix("las_sdt_ros"))
SHARE = PREFIX / "share/las_sdt_ros"
PATIENCE = 60
_numbers = count()
# What `ros2 launch` does, without needing that command.
LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

service = LaunchService(noninteractive=True)
arguments = [tuple(each.split(":=")) for each in sys.argv[2:]]
source = PythonLaunchDescriptionSource(sys.argv[1])
included = IncludeLaunchDescription(source, launch_arguments=arguments)
service.include_launch_description(LaunchDescription([included]))
sys.exit(service.run())
"""


class Rig(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.namespace, self._folder = f"/test_{os.getpid()}_{next(_numbers)}", folder
        remaps = [
            f"__ns:={self.namespace}",
            *(f"/{n}:={n}" for n in ("tf", "tf_static", "diagnostics", "clock")),
            "everyones_tf:=/tf",
        ]
        self.remapping = self._arguments("-r", remaps)
        self.node = Node("rig", cli_args=self.remapping)
        self.callback(self.node.destroy_node)
        self._executor, self.encoder = SingleThreadedExecutor(), make_encoder()
        self._executor.add_node(self.node)
        self.heard, self.publishers, self.process = defaultdict(list), {}, None

    @staticmethod
    def _arguments(flag, values):
        return ["--ros-args", *(word for value in values for word in (flag, value))]

    @property
    def log(self):
        return (self._folder / "log").read_text()

    def run(self, *command, **options):
        return self.spawn(sys.executable, *command, **options)

    def spawn(self, *command, **options):
        with (self._folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                [*map(str, command)],
                stdout=log,
                stderr=log,
                start_new_session=True,
                **options,
            )
        self.callback(self._kill, self.enter_context(self.process))
        return self.process

    @staticmethod
    def _kill(process):
        # Killing at once would leave DDS's shared memory behind.
        for each in (signal.SIGINT, signal.SIGKILL):
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, each)
                process.wait(10)

    def start(self, executable, *parameters, file=SHARE / "config/paper.yaml", **options):
        arguments = self.remapping + self._arguments("-p", parameters)
        arguments += [] if file is None else ["--ros-args", "--params-file", file]
        return self.run(PREFIX / "lib/las_sdt_ros" / executable, *arguments, **options)

    def listen(self, *wanted):
        for topic in wanted:
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            kind, profile = message_class(topic.type), latched if topic.latched else 1000
            self.node.create_subscription(kind, topic.name, self.heard[topic].append, profile)

    def advertise(self, *wanted):
        self.publishers |= {topic: advertise(self.node, topic) for topic in wanted}

    def localizer(self, *parameters, **options):
        """Start one, and return when messages flow both ways on every topic."""
        self.advertise(*topics.INPUTS)
        self.listen(topics.DIAGNOSTICS, topics.MARKERS, *topics.OUTPUTS)
        self.start("localizer", *parameters, **options)
        self.until(
            lambda: all(
                # The rig listens to /tf too.
                each.get_subscription_count() > (topic is topics.TF)
                for topic, each in self.publishers.items()
            )
        )
        # Endpoints are announced in order, and these two came last.
        probes = count(1)
        self.until(
            lambda: self.heard[topics.STATUS], lambda: self.send(Broadcast(next(probes), "", []))
        )
        last = next(probes)
        self.send(Broadcast(last, "", []))
        self.until(lambda: stamp_of(self.heard[topics.STATUS][-1]) == last)
        assert self.call(Trigger, "las/reset").success
        for messages in self.heard.values():
            messages.clear()

    def until(self, condition, nudge=None):
        """Wait for a condition. `nudge` is called now and then, for what has to be repeated."""
        start = nudged = time.monotonic()
        while not (found := condition()):
            assert time.monotonic() - start < PATIENCE, f"timed out; the log:\n{self.log}"
            if nudge and time.monotonic() - nudged > 0.1:
                nudged = time.monotonic()
                nudge()
            self._executor.spin_once(0.02)
        return found

    def send(self, *events):
        for event in events:
            topic, message = self.encoder.event(event, 0)
            self.publishers[topic].publish(message)

    def solve(self, *events):
        """Send events, and return the last round's status once each round has its outputs."""
        statuses = self.heard[topics.STATUS]
        for event in events:
            before = len(statuses)
            self.send(event)
            if isinstance(event, Broadcast):
                self.until(lambda before=before: len(statuses) > before)
        valid = sum(each.valid for each in statuses)
        outputs = (topics.POSE, topics.TWIST, topics.CLOCK_STATE, topics.ODOMETRY)
        self.until(lambda: all(len(self.heard[topic]) == valid for topic in outputs))
        return statuses[-1]

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()

    def set(self, name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        return self.call(SetParameters, "las_sdt/set_parameters", parameters=[change]).results[0]

    def transition(self, label):
        request = ChangeState.Request()
        request.transition.label = label
        return self.call(ChangeState, "las_sdt/change_state", transition=request.transition).success

    def diagnosis(self, condition, nudge=None):
        """The first summary that meets a condition, and the anchors' statuses."""

        def found():
            return next(
                (
                    each.status
                    for each in self.heard[topics.DIAGNOSTICS]
                    if condition(each.status[0])
                ),
                None,
            )

        summary, *anchors = self.until(found, nudge)
        return summary, anchors
