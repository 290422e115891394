"""Mission files in, trajectory files out."""

from splinetraj_ros.formats.loading import load_mission, load_trajectory
from splinetraj_ros.formats.saving import save_trajectory

__all__ = ["load_mission", "load_trajectory", "save_trajectory"]
