import math
import subprocess
from itertools import count

import numpy as np
import pytest
from driving import DW1000_WRAP, ROOT
from scenes import LIGHT, SQUARE

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import vector


@pytest.fixture
def store(rosbags):
    from las_sdt_ros.io.bags.typestore import typestore

    return typestore()


def test_rclpy_and_our_bags_read_each_others_bytes(ros, las, store):
    from rclpy.serialization import deserialize_message, serialize_message
    from rosbags.rosbag2 import Reader

    from las_sdt_ros.ros.interfaces import message_class

    las("simulate", "-o", "rounds", "--duration", 3)
    las("simulate", "-o", "packets", "--duration", 0.2, "-p", "packets:=true")
    las("simulate", "-o", "readings", "--duration", 0.2, "-p", "free_clocks:=true")
    las("simulate", "-o", "flight", "--duration", 0.2, "--scene", "flight")
    las("solve", "rounds", "-o", "solved")
    seen = set()
    for name in ("rounds", "packets", "readings", "flight", "solved"):
        with Reader(name) as reader:
            for connection, _, data in reader.messages():
                kind = connection.msgtype
                theirs = serialize_message(deserialize_message(bytes(data), message_class(kind)))
                assert store.serialize_cdr(store.deserialize_cdr(theirs, kind), kind) == data
                seen.add(kind)
    written = {*topics.INPUTS, *topics.OUTPUTS, topics.MARKERS} - {topics.RANGE, topics.RANGES}
    assert seen == {each.type for each in written}


def test_our_type_hashes_are_the_ones_that_the_node_announces(rig, store):
    rig.localizer()
    for topic in (*topics.INPUTS, *topics.OUTPUTS):
        name = f"{rig.namespace}/{topic.name.lstrip('/')}"
        announced = rig.node.get_publishers_info_by_topic(name)[0]
        if not hasattr(announced, "topic_type_hash"):
            pytest.skip("Humble has no type hashes")
        assert str(announced.topic_type_hash) == store.hash_rihs01(topic.type)


def test_the_example_driver_gets_units_and_signs_right(rig):
    """From first principles: a receiver moving along x at 20 m/s, and nine clocks that run free."""
    rig.localizer("doppler_sigma:=1.0")
    arguments = ("--ros-args", "-r", f"__ns:={rig.namespace}")
    driver = rig.run(
        ROOT / "examples/dw1000_driver.py", *arguments, stdin=subprocess.PIPE, text=True
    )
    rig.until(lambda: rig.node.count_publishers("las/readings") == 2)
    rng = np.random.default_rng(1)
    rates, origins = 1 + rng.uniform(-9e-6, 9e-6, 9), rng.uniform(0, DW1000_WRAP, 9)
    places, numbers = [complex(*each) for each in SQUARE], count()
    # As the vendor's example has it for channel 5: ppm = integrator * 3.719 Hz / -6489.6 Hz, and
    # positive when the remote clock is the faster.
    counts_per_ppm = -6489.6 / (998.4e6 / 2 / 1024 / 131072)

    def ticks(station, time):
        return round((origins[station] + rates[station] * time) * 2**40 / DW1000_WRAP) % 2**40

    def broadcast_round():
        number, lines = next(numbers), ["garbage"]
        for i, place in enumerate(places):
            sent = 0.1 * number + 0.002 * i
            sight = 150 + 20 * sent + 200j - place
            remote = rates[i] * (1 - 20 * sight.real / abs(sight) / LIGHT) / rates[8] - 1
            own = f"{ticks(8, sent + abs(sight) / LIGHT)} {round(1e6 * remote * counts_per_ppm)}"
            lines.append(f"A{i} {number} - {own}")
            for j, other in enumerate(places):
                lines.append(f"A{i} {number} A{j} {ticks(j, sent + abs(other - place) / LIGHT)} -")
        print(*lines, sep="\n", file=driver.stdin, flush=True)

    outputs = [rig.heard[topic] for topic in (topics.POSE, topics.TWIST, topics.CLOCK_STATE)]
    rig.until(lambda: min(map(len, outputs)) > 30, broadcast_round)
    pose, _, clock = (each[30] for each in outputs)
    x, y, _ = vector(pose.pose.pose.position)
    # Its stamp is the host's and does not tell the round, in each of which the robot drives 2 m.
    assert (math.remainder(x - 150, 2.0), y) == pytest.approx((0, 200), abs=0.02)
    # The integrator counts in steps of 0.17 m/s, and which rounds these are depends on discovery.
    velocities = [vector(each.twist.twist.linear) for each in outputs[1][20:31]]
    assert np.mean(velocities, axis=0) == pytest.approx((20, 0, 0), abs=0.05)
    assert rates[:8].min() < rates[8] / (1 + 1e-6 * clock.drift_ppm) < rates[:8].max()
    assert rig.heard[topics.STATUS][-1].estimator == "LAS-SDT"


def test_the_demo_ends_by_itself_with_its_error_beside_its_sigma(rig):
    from harness import PREFIX

    assert rig.run(PREFIX / "lib/las_sdt_ros/demo", "--duration", 3).wait(120) == 0
    assert "horizontal RMSE" in rig.log
    assert "reported horizontal sigma" in rig.log
    assert "Traceback" not in rig.log
