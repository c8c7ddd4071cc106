"""The least that an rclpy node can do with an IMU: publish it again."""

import rclpy
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu

if __name__ == "__main__":
    rclpy.init()
    node = Node("echo")
    publisher = node.create_publisher(Imu, "echo", 10)
    node.create_subscription(Imu, "las/imu", publisher.publish, qos_profile_sensor_data)
    rclpy.spin(node)
