# The receiver's clock drift, known from outside the round: the aid of LAS-SDT-k.

# stamp is ROS time at which the drift held. The variance grows from then on.
std_msgs/Header header

# In m/s: the fractional frequency error times the propagation speed, so 1 ppm is 299.8 m/s for
# radio. Positive when the receiver's clock runs faster than the anchors'.
float64 drift
# In (m/s)^2. 0 means "use the parameter calibration.sigma".
float64 drift_variance
