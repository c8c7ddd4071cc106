# One reception of one anchor's broadcast.
#
# Set a value that the radio does not measure to NaN. Zero, the default, is a measurement.

# The anchor's id, as in the anchor file.
string anchor_id

# When the signal was received, in seconds on the receiver radio's own time base, with any origin.
# It gives the time between receptions, so take it from the radio's counter and never from the
# host: at 20 ppm of drift, 1 ms of jitter here is 6 m of error. It may wrap; see the parameter
# clock_wrap_period. Without such a counter, set slot_interval and leave this NaN.
float64 radio_time

# Time of arrival as a distance, in metres:
#   (reception time on the receiver's clock - transmission time on the anchors' clock) * speed
# It is the range plus the receiver's clock offset, so it may be huge or negative.
float64 toa
# In m^2. 0 means "use the parameter toa_sigma".
float64 toa_variance

# Doppler shift as the rate of change of toa, in m/s, POSITIVE WHEN RECEDING:
#   -speed * (received frequency - nominal frequency) / nominal frequency
# It includes the receiver's clock drift: a receiver whose clock runs fast adds a positive value.
float64 doppler
# In (m/s)^2. 0 means "use the parameter doppler_sigma".
float64 doppler_variance

# Empty for a configured anchor that stands still. Otherwise one element, which takes precedence
# over the configured position.
AnchorState[<=1] anchor_state
