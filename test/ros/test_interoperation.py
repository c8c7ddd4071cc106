import subprocess

import pytest
from driving import DW1000_WRAP, ROOT
from rosbags.rosbag2 import Reader
from scenes import LIGHT, SQUARE

from las_sdt_ros.io.bags.typestore import typestore
from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import vector


def test_rclpy_and_our_bags_read_each_others_bytes(ros, las):
    from rclpy.serialization import deserialize_message, serialize_message

    from las_sdt_ros.ros.interfaces import message_class

    las("simulate", "-o", "rounds", "--duration", 3)
    las("simulate", "-o", "packets", "--duration", 0.2, "-p", "packets:=true")
    las("solve", "rounds", "-o", "solved")
    store, seen = typestore(), set()
    for name in ("rounds", "packets", "solved"):
        with Reader(name) as reader:
            for connection, _, data in reader.messages():
                kind = connection.msgtype
                theirs = serialize_message(deserialize_message(bytes(data), message_class(kind)))
                assert store.serialize_cdr(store.deserialize_cdr(theirs, kind), kind) == data
                seen.add(kind)
    assert seen == {each.type for each in (*topics.INPUTS, *topics.OUTPUTS)}


def test_our_type_hashes_are_the_ones_that_the_node_announces(rig):
    rig.localizer()
    for topic in (*topics.INPUTS, *topics.OUTPUTS):
        name = f"{rig.namespace}/{topic.name.lstrip('/')}"
        announced = rig.node.get_publishers_info_by_topic(name)[0]
        if not hasattr(announced, "topic_type_hash"):
            pytest.skip("Humble has no type hashes")
        assert str(announced.topic_type_hash) == typestore().hash_rihs01(topic.type)


def test_the_example_driver_gets_units_and_signs_right(rig):
    """From first principles: a receiver moving along x at 20 m/s, with a clock 7 ppm fast."""
    rig.localizer(f"clock_wrap_period:={DW1000_WRAP}", "round_timeout:=30.0")
    driver = rig.run(
        ROOT / "examples/dw1000_driver.py",
        "--ros-args",
        "-r",
        f"__ns:={rig.namespace}",
        stdin=subprocess.PIPE,
        text=True,
    )
    ticks_per_second, carrier, fast, lines = 2**40 / DW1000_WRAP, 6489.6e6, 1 + 7e-6, ["garbage"]
    for i, (x, y) in enumerate(SQUARE.tolist()):
        heard = 0.002 * i
        sight = complex(250 + 20 * heard - x, 200 - y)
        sent, receding = heard - abs(sight) / LIGHT, 20 * sight.real / abs(sight)
        transmit, receive = (
            round(t * ticks_per_second) % 2**40 for t in (sent + 3, heard * fast - 0.007)
        )
        lines.append(
            f"A{i} {transmit} {receive} {carrier * (1 - receding / LIGHT) / fast - carrier}"
        )

    rig.until(lambda: rig.node.count_publishers("las/measurement") == 2)
    outputs = [rig.heard[topic] for topic in (topics.POSE, topics.TWIST, topics.CLOCK_STATE)]
    rig.until(lambda: all(outputs), lambda: print(*lines, sep="\n", file=driver.stdin, flush=True))
    pose, twist, clock = (each[0] for each in outputs)
    assert vector(pose.pose.pose.position) == pytest.approx((250, 200, 0), abs=0.02)
    assert vector(twist.twist.twist.linear) == pytest.approx((20, 0, 0), abs=0.05)
    assert (clock.drift_ppm, clock.offset_seconds) == pytest.approx((7, -3.007), abs=1e-3)


def test_the_demo_ends_by_itself_with_its_error_beside_its_sigma(rig):
    from harness import PREFIX

    assert rig.run(PREFIX / "lib/las_sdt_ros/demo", "--duration", 3).wait(120) == 0
    assert "horizontal RMSE" in rig.log
    assert "reported horizontal sigma" in rig.log
    assert "Traceback" not in rig.log
