# Where an anchor says that it is. An anchor that is configured keeps its configured position.

string anchor_id
# In the map frame, in metres.
geometry_msgs/Point position
