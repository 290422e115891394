"""What the commands that talk to ROS share."""

import argparse
from importlib.util import find_spec


def add_ros_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", metavar="NS", help="the vehicle's namespace")
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest goes to ROS, such as -p use_sim_time:=true",
    )


def require_ros(command: str) -> None:
    """Call this before importing the nodes, so that --help works without ROS."""
    for package in ("rclpy", "px4_msgs"):
        if not find_spec(package):
            raise ValueError(f"{command} needs {package}: source your ROS 2 workspace, or use scripts/env")
