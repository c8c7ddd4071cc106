#!/usr/bin/env python3
"""An example driver: passes a DW1000's raw readings on, for the localizer to synchronise.

It reads one reading a line from standard input, as a serial port might give them:

    sender  sequence  listener  ticks  carrier_integrator

`listener` is - for the robot's own reading, the sender for a transmit time, or the anchor that
overheard the broadcast. `carrier_integrator` is what dwt_readcarrierintegrator() returns, or -.
"""

import contextlib
import math
import sys

import rclpy
from rclpy.node import Node

from las_sdt_ros.msg import CounterReading, CounterReadings

TICK_RATE = 128 * 499.2e6
CARRIER_HZ = 6489.6e6  # channel 5
# The vendor's FREQ_OFFSET_MULTIPLIER, for 850 kbit/s and 6.8 Mbit/s. At 110 kbit/s it is an eighth.
HZ_PER_COUNT = 998.4e6 / 2 / 1024 / 131072


def to_reading(line: str) -> CounterReading:
    sender, sequence, listener, ticks, integrator = line.split()
    # The integrator is positive when the local clock is faster, and so is clock_rate_ppm.
    ppm = math.nan if integrator == "-" else int(integrator) * HZ_PER_COUNT / CARRIER_HZ * 1e6
    return CounterReading(
        sender=sender,
        sequence=int(sequence) % 2**32,
        listener="" if listener == "-" else listener,
        ticks=int(ticks) % 2**40,
        counter_bits=40,
        clock_rate_ppm=ppm,
    )


def main() -> None:
    rclpy.init()
    node = Node("dw1000_driver")
    publisher = node.create_publisher(CounterReadings, "las/readings", 1000)
    for line in sys.stdin:
        try:
            message = CounterReadings(tick_rate=TICK_RATE, readings=[to_reading(line)])
        except (ValueError, OverflowError):
            node.get_logger().warning(f"not a reading: {line!r}", throttle_duration_sec=5.0)
            continue
        message.header.stamp = node.get_clock().now().to_msg()
        message.header.frame_id = "antenna"
        publisher.publish(message)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
