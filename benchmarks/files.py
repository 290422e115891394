"""Time and memory to read and write each format, at 1,000 and 10,000 waypoints."""

import json
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import splinetraj_ros as st

SIZES = (1_000, 10_000)


def walk(count: int) -> st.Trajectory:
    """Rest-to-rest pieces of degree 7 along a random walk, a tenth of a second each."""
    points = np.cumsum(np.random.default_rng(0).normal(size=(count, 4)), axis=0)
    knots = np.arange(count) / 10
    smooth_step = np.array([0, 0, 0, 0, 35, -84, 70, -20]) * 10.0 ** np.arange(8)
    coefficients = smooth_step[:, None] * np.diff(points, axis=0)[:, None]
    coefficients[:, 0] = points[:-1]
    return st.Trajectory(knots, coefficients, knots, st.Mission([st.Waypoint(p[:3]) for p in points]))


def jobs(count: int, folder: Path) -> dict[str, Callable[[], object]]:
    trajectory = walk(count)
    points = [list(waypoint.position) for waypoint in trajectory.mission.waypoints]
    missions = {
        "CSV": "x,y,z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in points),
        "YAML": "waypoints:\n" + "".join(f"  - position: {point}\n" for point in points),
        "JSON": json.dumps({"waypoints": [{"position": point} for point in points]}),
    }
    found: dict[str, Callable[[], object]] = {}
    for name, text in missions.items():
        path = folder / f"mission.{name.lower()}"
        path.write_text(text)
        found[f"read a {name} mission"] = partial(st.load_mission, path)
    for format, name in (("json", "exact.json"), ("crazyflie", "pieces.csv"), ("samples", "samples.csv")):
        found[f"write {format}"] = partial(st.save_trajectory, trajectory, folder / name, format=format)
        if format != "samples":
            found[f"read {format}"] = partial(st.load_trajectory, folder / name)
    return found


def measure(job: Callable[[], object]) -> tuple[float, float]:
    """The least CPU time of three runs, in milliseconds, and the peak of allocated memory, in megabytes."""
    seconds = min(timeit.repeat(job, setup="gc.enable()", timer=time.process_time, number=1, repeat=3))
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds * 1e3, peak / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = ({name: measure(job) for name, job in jobs(n, Path(folder)).items()} for n in SIZES)
    print("| | 1,000: ms | 10,000: ms | 1,000: MB | 10,000: MB |\n|---|---|---|---|---|")
    for name in small:
        (ms, mb), (more_ms, more_mb) = small[name], large[name]
        print(f"| {name} | {ms:.0f} | {more_ms:.0f} | {mb:.1f} | {more_mb:.1f} |")


if __name__ == "__main__":
    main()
