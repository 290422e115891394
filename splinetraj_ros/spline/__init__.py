"""The paper's mathematics, and its C++ kernel."""

from importlib import import_module

try:
    import_module("splinetraj_ros.spline._kernel")
except ImportError as error:
    raise ImportError(
        f"the compiled kernel of splinetraj_ros cannot be loaded ({error}). "
        "Build it with `pip install .` or `colcon build`, or run through `scripts/env`."
    ) from error
