# The simulated room of sound beacons: `las-sdt simulate -o mic.wav`.
/**:
  ros__parameters:
    anchors_file: room_anchors.csv
    dimensions: 2
    antenna_height: 1.2
