# What became of one round. Published for every round, valid or not, unless it is a repeat or was
# overtaken by a later one.

# stamp is that of the round's other outputs. frame_id is the map frame.
std_msgs/Header header

# Whether a pose, twist and clock state were published for this round.
bool valid
# LAS-SDT, LAS-SDT-v, LAS-SDT-k, LAS-SDT-vk, or LSPM-UVD for an unaided round with no Doppler.
string estimator
# Why the fix is invalid, then anything that was dropped, excluded or rejected, separated by "; ".
# Empty for a clean valid fix. The text is for people; programs should read the other fields.
string reason

# The solver's steps, or in tracking mode the filter's passes over the round.
uint32 iterations
# The sum of the squared residuals in use, each over its variance. NaN if nothing was solved.
float64 chi_square
# What chi_square should be on average. Negative if the round has too few measurements.
int32 degrees_of_freedom
# Dilution of precision: the position's sigma over the median TOA sigma. NaN if invalid.
float64 dop
# How many times noisier than stated the measurements were found. The covariance includes it.
float64 noise_factor

# The anchors heard, in order of reception. The next four arrays have an element for each.
string[] anchor_ids
# Measured less predicted, in metres. Positive for a path that is too long. NaN if not measured.
float64[] toa_residuals
# Measured less predicted, in m/s. NaN if not measured.
float64[] doppler_residuals
# False where the value was absent or excluded.
bool[] toa_used
bool[] doppler_used

# Anchors whose TOA, or whose Doppler, was measured but excluded as an outlier.
string[] toa_excluded_ids
string[] doppler_excluded_ids
# Ids of receptions that never reached the solver: unknown, repeated, stale or corrupt.
string[] ignored_ids
