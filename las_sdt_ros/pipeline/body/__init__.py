"""Beside the radio: frames, odometry and the lever arm."""
