# The simulator's multirotor, among UWB anchors.
/**:
  ros__parameters:
    anchors_file: flight_anchors.csv
    # UWB's Doppler is too coarse for velocity, so the tracker supplies that.
    mode: tracking
