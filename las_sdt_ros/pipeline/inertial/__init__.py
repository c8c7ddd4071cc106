"""The stage behind the tracker that takes an IMU. Nothing flows back from it into a fix."""
