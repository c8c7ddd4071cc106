#!/usr/bin/env python3
"""An example driver: turns a DW1000's ticks and frequency offsets into measurements.

It reads one reception a line from standard input, as a serial port might give them:

    anchor_id  transmit_ticks  receive_ticks  frequency_offset_hz

Run the localizer with clock_wrap_period:=17.207401025641026.
"""

import contextlib
import sys

import rclpy
from rclpy.node import Node

from las_sdt_ros.msg import Measurement, MeasurementStamped

LIGHT_SPEED = 299_792_458.0
TICK = 1 / (128 * 499.2e6)  # seconds
COUNTER = 2**40
CARRIER_HZ = 6489.6e6  # channel 5


def to_measurement(
    anchor_id: str, transmit_ticks: int, receive_ticks: int, offset_hz: float
) -> Measurement:
    """`offset_hz` is the received carrier less the receiver's own: positive when approaching."""
    return Measurement(
        anchor_id=anchor_id,
        radio_time=receive_ticks * TICK,
        # The two ticks are on different clocks. That is fine: the localizer estimates the offset.
        toa=(receive_ticks - transmit_ticks) % COUNTER * TICK * LIGHT_SPEED,
        # A higher frequency means a shrinking range, hence the minus.
        doppler=-LIGHT_SPEED * offset_hz / CARRIER_HZ,
        # The variances stay 0, so the localizer's toa_sigma and doppler_sigma apply.
    )


def main() -> None:
    rclpy.init()
    node = Node("dw1000_driver")
    publisher = node.create_publisher(MeasurementStamped, "las/measurement", 100)
    for line in sys.stdin:
        try:
            anchor_id, transmit, receive, offset = line.split()
            measurement = to_measurement(anchor_id, int(transmit), int(receive), float(offset))
        except (ValueError, OverflowError):
            node.get_logger().warning(f"not a reception: {line!r}", throttle_duration_sec=5.0)
            continue
        message = MeasurementStamped(measurement=measurement)
        message.header.stamp = node.get_clock().now().to_msg()
        message.header.frame_id = "antenna"
        publisher.publish(message)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
