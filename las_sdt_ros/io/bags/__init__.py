"""ROS 2 bags, through the rosbags library. Import these only when a bag is at hand."""
