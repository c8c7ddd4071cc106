"""The least that an rclpy node can do: answer each round with an empty pose."""

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from las_sdt_ros.msg import BroadcastRound

if __name__ == "__main__":
    rclpy.init()
    node = Node("echo")
    publisher = node.create_publisher(PoseWithCovarianceStamped, "las/pose", 10)
    node.create_subscription(
        BroadcastRound,
        "las/round",
        lambda message: publisher.publish(PoseWithCovarianceStamped(header=message.header)),
        qos_profile_sensor_data,
    )
    rclpy.spin(node)
