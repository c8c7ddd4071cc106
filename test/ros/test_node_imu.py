import math

import pytest
from flights import Flight

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import imu_of_cdr, stamp_of, vector
from las_sdt_ros.pipeline.events import SECOND, Imu


@pytest.mark.parametrize("length", range(10))
def test_an_imus_bytes_give_what_its_message_holds(ros, length):
    from rclpy.serialization import serialize_message

    from las_sdt_ros.ros.interfaces import make_encoder

    sample = Imu(
        -5 * SECOND + 7, "é" + "i" * length if length else "", (1.0, 2.0, 3.0), (4.0, 5.0, 6.0)
    )
    message = make_encoder().event(sample, 0)[1]
    assert imu_of_cdr(serialize_message(message)) == [sample]
    message.angular_velocity_covariance[0] = -1.0
    assert math.isnan(imu_of_cdr(serialize_message(message))[0].force[0])


def test_an_imu_gives_a_pose_for_each_sample_and_the_orientation(rig):
    from harness import SHARE

    flight = Flight(duration=12.0, imu_rpy=(0.0, 0.5, 1.0)).run()
    rig.localizer(file=SHARE / "config/flight.yaml")
    rig.publishers[topics.IMU].publish(b"\x00\x01\x00\x00 not a sample")
    predicted, stamps = rig.heard[topics.PREDICTED_POSE], {x.stamp for x in flight.predictions}
    for event in flight.events:
        rig.solve(event) if hasattr(event, "receptions") else rig.send(event)
        if isinstance(event, Imu) and event.stamp in stamps:
            rig.until(lambda event=event: predicted and stamp_of(predicted[-1]) == event.stamp)
    for heard, expected in (
        (predicted, flight.predictions),
        (rig.heard[topics.POSE], flight.fixes),
    ):
        pose, (position, rotation, covariance) = heard[-1].pose, expected[-1].pose
        assert len(heard) == len(expected)
        assert (*vector(pose.pose.position), *vector(pose.pose.orientation)) == pytest.approx(
            (*position, *rotation[:3]), abs=1e-3
        )
        assert pose.covariance == pytest.approx(covariance.ravel(), abs=1e-4)
        assert pose.covariance[35] < 0.01
