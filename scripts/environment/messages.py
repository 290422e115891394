"""Build stand-ins for the message packages that this machine lacks."""

import os
import tempfile
from importlib.util import find_spec
from pathlib import Path

from .definitions import PX4_RELEASES, definitions
from .python import Profile
from .steps import SITE_PACKAGES, SetupError, Variables, cache_folder, cached, run

_DEFAULT_RELEASE = "1.17"
_DEPENDENCIES = {"px4_msgs": "", "tf2_msgs": "geometry_msgs"}

_MANIFEST = """<?xml version="1.0"?>
<package format="3">
  <name>{package}</name>
  <version>0.0.0</version>
  <description>The messages of {package} that splinetraj_ros uses</description>
  <maintainer email="maintainers@example.invalid">splinetraj_ros</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""

_CMAKE = """cmake_minimum_required(VERSION 3.16)
project({package})
foreach(dependency ament_cmake rosidl_default_generators {dependencies})
  find_package(${{dependency}} REQUIRED)
endforeach()
file(GLOB messages RELATIVE "${{CMAKE_SOURCE_DIR}}" msg/*.msg)
rosidl_generate_interfaces({package} ${{messages}} DEPENDENCIES {dependencies})
ament_package()
"""


def build_missing(profile: Profile, variables: Variables) -> list[Path]:
    """Return the install prefixes of the stand-ins that are needed."""
    release = os.environ.get("SPLINETRAJ_PX4") or _DEFAULT_RELEASE
    if release not in PX4_RELEASES:
        raise SetupError(f"SPLINETRAJ_PX4 is {release!r}, not one of {', '.join(PX4_RELEASES)}")
    missing = [package for package in _DEPENDENCIES if not (profile.is_sourced and _is_installed(package))]
    return [_build(package, release, profile, variables) for package in missing]


def _is_installed(package: str) -> bool:
    spec = find_spec(package)
    return bool(spec and spec.origin and not Path(spec.origin).is_relative_to(cache_folder()))


def _build(package: str, release: str, profile: Profile, variables: Variables) -> Path:
    sources = {f"msg/{name}.msg": "\n".join(lines) for name, lines in definitions(package, release).items()}
    sources["package.xml"] = _MANIFEST.format(package=package)
    sources["CMakeLists.txt"] = _CMAKE.format(package=package, dependencies=_DEPENDENCIES[package])

    def install(prefix: Path) -> None:
        with tempfile.TemporaryDirectory(dir=prefix) as scratch:
            source, build = Path(scratch, "source"), Path(scratch, "build")
            (source / "msg").mkdir(parents=True)
            for name, text in sources.items():
                (source / name).write_text(text)
            options = {
                "BUILD_TESTING": "OFF",
                "CMAKE_INSTALL_PREFIX": prefix,
                "CMAKE_PREFIX_PATH": variables["AMENT_PREFIX_PATH"].replace(os.pathsep, ";"),
                "PYTHON_INSTALL_DIR": SITE_PACKAGES,
                "Python3_EXECUTABLE": Path(variables["VIRTUAL_ENV"], "bin", "python"),
            }
            configure = ["cmake", "-S", source, "-B", build, "-G", "Ninja"]
            configure += [f"-D{name}={value}" for name, value in options.items()]
            run(f"configuring {package}", configure, variables)
            run(f"compiling {package} (once)", ["cmake", "--build", build, "--target", "install"], variables)

    # The tools play no part in the messages, so a new linter does not rebuild them.
    toolchain = [item for item in profile.inputs() if not str(item).endswith("tools.txt")]
    return cached(package, [repr(sources), *toolchain], install)
