/**:
  ros__parameters:
    anchors_file: anchors.csv
    dimensions: 3
    antenna_height: 0.0
    propagation_speed: 299792458.0
    toa_sigma: 0.1
    doppler_sigma: 15.0
    clock_wrap_period: 0.0
    mode: snapshot
    tracking:
      acceleration_noise: 1.0
      drift_noise: 0.5
    map_frame: map
    odom_frame: odom
    base_frame: base_link
    publish_tf: true
    reject_outliers: false
