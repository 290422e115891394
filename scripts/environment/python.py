"""The virtual environment: libraries, tools and, on a machine without ROS 2, rclpy and Fast DDS."""

import os
import platform
import re
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from .steps import INTERPRETER, ROOT, SITE_PACKAGES, SetupError, Variables, cached, prepend, run, say

_REQUIREMENTS = ROOT / "scripts" / "requirements"
_PROFILES = ("kilted", "jazzy", "oldest", "no-ros")
_NEWEST_PYTHON_WITH_WHEELS = (3, 14)


@dataclass(frozen=True)
class Profile:
    """A set of requirements, named after its file."""

    name: str

    @property
    def has_ros(self) -> bool:
        return self.name != "no-ros"

    @property
    def is_sourced(self) -> bool:
        return self.name == "sourced"

    @property
    def requirements(self) -> Path:
        return _REQUIREMENTS / f"{self.name}.txt"

    def inputs(self) -> list[str | Path]:
        """What decides the packages that get installed."""
        distribution = os.environ["ROS_DISTRO"] if self.is_sourced else ""
        return [distribution, *_with_includes(self.requirements)]


def _with_includes(requirements: Path) -> list[Path]:
    included = re.findall(r"^-[rc] (\S+)", requirements.read_text(), re.MULTILINE)
    return [requirements, *(file for name in included for file in _with_includes(requirements.parent / name))]


def choose_profile() -> Profile:
    if name := os.environ.get("SPLINETRAJ_PROFILE"):
        if name not in _PROFILES:
            raise SetupError(f"SPLINETRAJ_PROFILE is {name!r}, not one of {', '.join(_PROFILES)}")
        return Profile(name)
    if os.environ.get("ROS_DISTRO") and find_spec("rclpy"):
        return Profile("sourced")
    system = (platform.system(), platform.machine())
    if system == ("Linux", "x86_64") and sys.version_info[:2] <= _NEWEST_PYTHON_WITH_WHEELS:
        return Profile("kilted")
    say(
        f"no ROS 2 is sourced, and it has no wheels for Python {platform.python_version()} "
        f"on {' '.join(system)}; going on without ROS"
    )
    return Profile("no-ros")


def build(profile: Profile) -> Path:
    def install(venv: Path) -> None:
        # A distribution's messages are compiled against its own NumPy, so that one must stay visible.
        sharing = ["--system-site-packages"] if profile.is_sourced else []
        run(f"creating {venv}", [INTERPRETER, "-m", "venv", *sharing, venv])
        pip = [venv / "bin" / "python", "-m", "pip", "install", "--prefer-binary"]
        # pip would count whatever another environment has put on the path as installed.
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        if profile.name == "oldest":
            variables["PIP_CONSTRAINT"] = (_REQUIREMENTS / "parts" / "oldest-build.txt").as_uri()
        run(
            f"installing {profile.requirements.relative_to(ROOT)} (once; a minute or two)",
            [*pip, "--requirement", profile.requirements],
            variables,
        )
        _forget_build_machine(venv)

    return cached(f"python-{profile.name}", profile.inputs(), install)


def _forget_build_machine(venv: Path) -> None:
    """The ROS wheels name their build machine's Python headers, and CMake refuses a missing folder."""
    for export in venv.glob("share/*/cmake/*generator_pyExport.cmake"):
        export.write_text(re.sub(r'"/opt/python/[^"]*"', '""', export.read_text()))


def activate(venv: Path, profile: Profile, variables: Variables) -> None:
    variables["VIRTUAL_ENV"] = str(venv)
    prepend(variables, "PATH", venv / "bin")
    if profile.has_ros and not profile.is_sourced:
        prepend(variables, "AMENT_PREFIX_PATH", venv)
        for libraries in (*sorted((venv / SITE_PACKAGES).glob("ros_*.libs")), venv / "lib"):
            prepend(variables, "LD_LIBRARY_PATH", libraries)
        # With the library path set, the wheels need not restart every Python process to set it.
        variables["_ROS_WHEELS_BOOTSTRAP_COMPLETE"] = "1"
