# A two-way ranging kit. ranges.launch.py uses this file unless it is given another.
/**:
  ros__parameters:
    # A DWM1001 sends its anchors' places. The other kits need this:
    # anchors_file: anchors.csv
    mode: tracking
    # For a ground robot, or anchors that are all at one height:
    # dimensions: 2
    # antenna_height: 0.3
