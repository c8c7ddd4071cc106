"""The filter that runs behind the tracker, on an IMU and the fixes."""
