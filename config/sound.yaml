# Defaults for sound beacons. sound.launch.py loads them first, so your own file overrides them.
/**:
  ros__parameters:
    propagation_speed: 343.0
    tracking.drift_noise: 0.01
