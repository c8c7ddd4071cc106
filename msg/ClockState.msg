# The receiver's clock against the anchors' clock.

# stamp is that of the pose from the same round. frame_id is the antenna's frame.
std_msgs/Header header

# In metres: the time offset times the propagation speed. Positive when the receiver is ahead.
float64 offset
# In m/s: the rate of change of offset. Positive when the receiver's clock runs fast.
float64 drift
# Of (offset, drift), row by row, in m^2, m^2/s and (m/s)^2.
float64[4] covariance

# The same offset in seconds.
float64 offset_seconds
# The same drift in parts per million.
float64 drift_ppm
# Of (offset_seconds, drift_ppm), row by row, in s^2, s ppm and ppm^2.
float64[4] covariance_seconds_ppm
