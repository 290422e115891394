from glob import glob

from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import find_packages, setup

PACKAGE = "splinetraj_ros"
KERNEL = f"{PACKAGE}/spline/kernel"

ParallelCompile(default=2).install()

setup(
    name=PACKAGE,
    version="0.1.0",
    license="Apache-2.0",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    python_requires=">=3.10",
    install_requires=["numpy>=1.21", "scipy>=1.8"],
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
