"""What the filter believes: a Gaussian state for each of a few hypotheses."""
