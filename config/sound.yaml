# What sound beacons imply. sound.launch.py gives it to the localizer before your own file.
/**:
  ros__parameters:
    propagation_speed: 343.0
    tracking.drift_noise: 0.01
