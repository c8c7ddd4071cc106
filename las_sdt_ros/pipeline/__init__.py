"""Events in, fixes out, with no ROS and no wall clock. Internal."""
