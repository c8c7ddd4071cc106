# The delay that the localizer has learnt for each anchor in reach. It is sent once a second.

std_msgs/Header header

# With several tags, each has its own path to an anchor, named anchor@tag.
string[] anchor_ids
# By how much each one's TOAs read long, beyond its configured toa_bias, in metres.
float64[] delays
# In square metres.
float64[] variances
