"""A node as a process."""

import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node

from ..pipeline.settings import InputError
from . import arguments

# For timers that must run while sim time stands still.
STEADY = Clock(clock_type=ClockType.STEADY_TIME)


class Finished(Exception):
    """Raised by a callback when the node's work is done."""


def stay_on_loopback() -> None:
    """Keep DDS on this machine, for this process and those that it starts."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def run(make_node: Callable[[], Node]) -> int:
    """Spin until Ctrl-C, which is a clean exit. Bad configuration gives one line and status 1."""
    try:
        try:
            rclpy.init(args=arguments.for_ros())
        except RuntimeError as error:
            raise InputError(f"ROS could not read the arguments: {error}") from None
        logging.getLogger().addHandler(_ToRos())
        _spin(make_node())
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except (KeyboardInterrupt, ExternalShutdownException, Finished):
        pass
    except Exception:
        # A signal can shut ROS down under any call.
        if rclpy.ok():
            raise
    finally:
        with suppress(KeyboardInterrupt):
            # A terminal and a launch file each send their own Ctrl-C.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            rclpy.try_shutdown()
            signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0


def _spin(node: Node) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        executor.spin()
    finally:
        # Left to the garbage collector, it may outlive rclpy's own state and print a traceback.
        executor.shutdown()


class _ToRos(logging.Handler):
    """Puts what the file readers have to say into the ROS log."""

    def emit(self, record: logging.LogRecord) -> None:
        get_logger("las_sdt").warning(record.getMessage())
