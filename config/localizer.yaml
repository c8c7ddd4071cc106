# A starting point for a robot: copy it, with an anchor file. The values are the defaults, and
# docs/interface.md lists every parameter.
/**:
  ros__parameters:
    # Name your own here. A relative path starts from this file's folder.
    anchors_file: hall_anchors.csv
    # Or list the anchors here instead:
    # anchor_ids: [A0, A1]
    # anchors:
    #   A0: [0.0, 0.0, 2.5]
    #   A1: [30.0, 20.0, 2.5]

    # Use 2 for a ground robot, and give the antenna's height in the map.
    dimensions: 3
    antenna_height: 0.0
    # In 3D with level anchors, say on which side of them the robot is:
    # max_height: 2.5

    # 343 for sound in air, 1500 in water.
    # propagation_speed: 299792458.0
    # For measurements that carry no variance. These suit UWB.
    toa_sigma: 0.1
    doppler_sigma: 15.0
    # 17.207401025641026 for the DW1000's 40-bit counter.
    clock_wrap_period: 0.0

    # tracking is more accurate, and bridges rounds with few anchors.
    # snapshot keeps the fixes independent, for a filter downstream.
    # mode: snapshot
    # zero for two-way ranges, per_round for time differences. Range topics and kits' logs
    # imply mode: tracking and clock_model: zero, unless you set those here.
    # clock_model: running
    # First guesses at the random walks of the velocity and the clock drift, in m/s per root
    # second. The tracker learns better ones.
    tracking:
      acceleration_noise: 1.0
      drift_noise: 0.5

    # Set here, the frames would override those that a launch file gives each robot of a fleet.
    # map_frame: map
    # odom_frame: odom
    # base_frame: base_link
    # false when another node publishes map to odom.
    publish_tf: true
