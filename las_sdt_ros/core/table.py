"""The table in which a round reaches the compiled loops: a row for each reception."""

# In 2D, z is the anchor's height above the antenna, so that ranges stay slant ranges.
X, VX, DT, TOA, TOA_SIGMA, DOPPLER, DOPPLER_SIGMA, COLUMNS = 0, 3, 6, 7, 8, 9, 10, 11
# Larger magnitudes are corrupt data: float64 cannot resolve a range beside them.
LARGEST = 1e15
