# The simulator's acoustic pool.
/**:
  ros__parameters:
    anchors_file: pool_anchors.csv
    propagation_speed: 1500.0
    toa_sigma: 0.03
    doppler_sigma: 0.03
    # The vehicle stays under the surface.
    max_height: 0.0
    mode: tracking
    tracking:
      acceleration_noise: 0.1
      # A clock's wander, as a speed, scales with the propagation speed.
      drift_noise: 0.0001
