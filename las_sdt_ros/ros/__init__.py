"""The nodes: the only code that imports rclpy. Internal; topics and parameters are public."""
