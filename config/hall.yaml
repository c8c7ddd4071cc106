# The simulator's UWB hall.
/**:
  ros__parameters:
    anchors_file: hall_anchors.csv
    # UWB's Doppler is too coarse for velocity, so the tracker supplies that.
    mode: tracking
