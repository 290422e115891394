"""Distances worked out without the kernel, and random shapes to try them on."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import splinetraj_ros as st


def box_distance(local, reach):
    beyond = np.abs(local) - reach
    return np.linalg.norm(np.maximum(beyond, 0), axis=-1) + np.minimum(beyond.max(axis=-1), 0)


def distance_to(shape, points):
    """Signed, but for a grid only outside."""
    points = np.asarray(points, dtype=float)
    if isinstance(shape, st.Sphere):
        return np.linalg.norm(points - shape.center, axis=1) - shape.radius
    if isinstance(shape, st.Box):
        turn = Rotation.from_quat(shape.orientation or (0, 0, 0, 1))
        local = turn.inv().apply(points - np.add(shape.lower, shape.upper) / 2)
        return box_distance(local, np.subtract(shape.upper, shape.lower) / 2)
    if isinstance(shape, st.OccupancyGrid):
        local = Rotation.from_euler("z", -shape.yaw).apply(points - shape.origin)
        side, rise = shape.resolution, (shape.height or 0) / 2
        nearest = np.full(len(points), np.inf)
        for row, column in np.argwhere([[cell == "#" for cell in row] for row in shape.cells]):
            centre = (column + 0.5) * side, (row + 0.5) * side, rise
            nearest = np.minimum(nearest, box_distance(local - centre, (side / 2, side / 2, rise or np.inf)))
        return nearest
    height = (points - shape.center) @ shape.axis
    radius = np.linalg.norm(np.cross(points - shape.center, shape.axis), axis=1)
    if isinstance(shape, st.Cylinder):
        return box_distance(np.column_stack([radius, height]), (shape.radius, shape.height / 2))
    return np.hypot(radius - shape.radius - shape.thickness / 2, height) - shape.thickness / 2


def make_random_shape(rng, lower, upper, size=1.0):
    centre, axis = rng.uniform(lower, upper), rng.normal(size=3)
    reach = size * rng.uniform(0.2, 1, 3)
    kind = rng.integers(7)
    if kind == 0:
        return st.Sphere(centre, reach[0])
    if kind == 1:
        return st.Cylinder(centre, reach[0] / 2, 4 * reach[1], axis)
    if kind == 2:
        return st.Hoop(centre, axis, reach[0], reach[1] / 5)
    if kind == 3:
        height = None if rng.random() < 0.5 else 2 * reach[2]
        return st.OccupancyGrid(rng.random((3, 4)) < 0.4, reach[0] / 2, centre, axis[0], height)
    if kind == 4:
        reach[rng.integers(3)] = rng.choice([0, 0.005])
    return st.Box(centre - reach, centre + reach, rng.normal(size=4) if kind < 6 else None)


@pytest.fixture
def distance():
    return lambda obstacles, points: np.min([distance_to(shape, points) for shape in obstacles], axis=0)


@pytest.fixture
def random_shape():
    return make_random_shape
