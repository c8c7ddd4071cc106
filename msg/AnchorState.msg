# An anchor that moves or is not configured, at the time of the broadcast, in the map frame.

# In metres.
geometry_msgs/Point position
# In m/s.
geometry_msgs/Vector3 velocity
