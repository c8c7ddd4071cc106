"""The robot around the radio: its frames, and the path that its odometry gives."""
