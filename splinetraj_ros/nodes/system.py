"""The one description of the simulated system, for the launch file and the demo. It imports no ROS."""

from __future__ import annotations

from typing import Any, NamedTuple

PACKAGE = "splinetraj_ros"


class NodeDescription(NamedTuple):
    name: str  # of the node, of its executable and of its module here
    parameters: dict[str, Any]  # these override the config file

    @property
    def config_file(self) -> str:
        """The node's defaults, relative to the package's share folder."""
        return f"config/{self.name}.yaml"


def simulated_system(mission: str = "") -> tuple[NodeDescription, ...]:
    """Describe the nodes of one simulated vehicle, with the file ``mission``, if any, staged."""
    return (
        NodeDescription("simulator", {}),
        NodeDescription("mocap_bridge", {}),
        NodeDescription("px4_bridge", {}),
        NodeDescription("planner", {"mission": mission} if mission else {}),
    )
