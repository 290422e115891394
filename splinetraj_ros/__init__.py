"""Minimum-snap quadrotor trajectories for ROS 2 and PX4."""
