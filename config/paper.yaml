# The paper's scene: each round alone, in a plane.
/**:
  ros__parameters:
    anchors_file: paper_anchors.csv
    dimensions: 2
    doppler_sigma: 0.5
