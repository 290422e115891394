"""Builds with colcon and with pip. The commands and nodes are listed in setup.cfg."""

from glob import glob
from xml.etree import ElementTree

from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import find_packages, setup

PACKAGE = "splinetraj_ros"
KERNEL = f"{PACKAGE}/spline/kernel"

manifest = ElementTree.parse("package.xml")
ParallelCompile(default=2).install()

setup(
    name=PACKAGE,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={"": ["py.typed", "*.pyi", "*.yaml", "missions/*.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/config", sorted(glob("config/*.*"))),
        (f"share/{PACKAGE}/launch", sorted(glob("launch/*.launch.py"))),
    ],
    python_requires=">=3.10",
    install_requires=["numpy>=1.21", "scipy>=1.8", "matplotlib>=3.5", "PyYAML>=5.4"],
    # colcon picks its test runner from this.
    extras_require={"test": ["pytest", "hypothesis", "mpmath"]},
    zip_safe=False,
    ext_modules=[
        Pybind11Extension(
            f"{PACKAGE}.spline._kernel",
            sorted(glob(f"{KERNEL}/*.cpp")),
            depends=sorted(glob(f"{KERNEL}/*.hpp")),
            cxx_std=17,
            extra_compile_args=["-O3", "-fno-math-errno", "-ffp-contract=fast", "-Wno-psabi"],
        )
    ],
)
