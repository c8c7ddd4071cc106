# What the robot learnt from one packet of an anchor whose clock runs free: its own reading of that
# packet, and the readings that the packet carried.

# stamp is ROS time at the reception. frame_id is the antenna's frame.
std_msgs/Header header

# Of all counters, in Hz. 0 means "use the parameter sync.tick_rate".
float64 tick_rate

CounterReading[] readings
AnnouncedPosition[] announced
