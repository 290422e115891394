"""Flight logic without ROS: time is always an argument."""
