# What was heard in one round, in which each anchor broadcasts once.

# stamp is ROS time at the first reception. It matches odometry and stamps the outputs.
# frame_id is the antenna's frame.
std_msgs/Header header

# In any order, at most 128. Leave out the anchors that were not heard.
Measurement[] measurements
