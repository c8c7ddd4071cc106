# One packet, for drivers that leave it to the localizer to assemble rounds.

# stamp is ROS time at the reception. frame_id is the antenna's frame.
std_msgs/Header header

Measurement measurement
