"""Publishes PX4's simulation time on /clock, for SIH, which runs slower than real time and has no bridge."""

from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from splinetraj_ros.nodes.messages import to_time
from splinetraj_ros.nodes.px4_topics import Px4Topics
from splinetraj_ros.nodes.shell import run


class Px4Clock(Node):
    def __init__(self) -> None:
        super().__init__("px4_clock")
        self._time = self.create_publisher(Clock, "/clock", 1)
        # Of PX4's outputs this is the fastest, and the same in every release.
        Px4Topics(self).subscribe("vehicle_odometry", self._on_odometry)

    def _on_odometry(self, _: str, odometry: Any) -> None:
        self._time.publish(Clock(clock=to_time(odometry.timestamp * 1e-6)))


if __name__ == "__main__":
    run(Px4Clock)
