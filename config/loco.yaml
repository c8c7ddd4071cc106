# Bitcraze Loco anchors in TDoA2 or TDoA3 mode, heard by a Loco node in sniffer mode.
/**:
  ros__parameters:
    # Without this, the positions that the anchors announce are used.
    # anchors_file: anchors.csv
    mode: tracking
    # For a ground robot, or anchors that are all at one height:
    # dimensions: 2
    # antenna_height: 0.3
