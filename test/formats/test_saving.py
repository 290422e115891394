import numpy as np
import pytest

import splinetraj_ros as st


def parabola(duration):
    """From t = 2: x = s^2 / 3, y = 1, z = s, yaw = s / 7."""
    return st.Trajectory([2, 2 + duration], [[[0, 1, 0, 0], [0, 0, 1, 1 / 7], [1 / 3, 0, 0, 0]]])


@pytest.mark.parametrize(
    ("duration", "options", "rows"),
    [
        (0.07, {}, 8),
        (0.075, {}, 9),
        (0, {}, 1),
        (40.96, {}, 4097),
        (1, {"rate": 2.5}, 4),
        (1, {"rate": 1e-9}, 2),
    ],
)
def test_samples(tmp_path, duration, options, rows):
    trajectory, path = parabola(duration), tmp_path / "samples.CSV"
    st.save_trajectory(trajectory, path, **options)
    assert path.read_text().startswith("t,x,y,z,yaw,vx,vy,vz,ax,ay,az\n")
    table = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
    s = np.append(np.arange(rows - 1) / options.get("rate", 100), duration)
    expected = np.broadcast_arrays(2 + s, s**2 / 3, 1, s, s / 7, 2 * s / 3, 0, 1, 2 / 3, 0, 0)
    np.testing.assert_allclose(table, np.transpose(expected), rtol=1e-12, atol=1e-15)
    np.testing.assert_array_equal(table[:, 1:4], trajectory.position(table[:, 0]))
    assert [list(waypoint.position) for waypoint in st.load_mission(path).waypoints] == table[:, 1:4].tolist()


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("out.txt", {}, "end the name in .csv or .json"),
        ("out.csv", {"format": "crazyfly"}, "did you mean 'crazyflie'"),
        ("out.csv", {"rate": 0}, "rate must be positive"),
        ("out.csv", {"rate": "fast"}, "rate must be a number"),
        ("out.csv", {"rate": 1e12}, "more samples than the limit"),
    ],
)
def test_a_bad_request_leaves_the_old_file(write, tmp_path, name, options, cause):
    path = write("old", name)
    with pytest.raises(ValueError, match=cause):
        st.save_trajectory(parabola(1), path, **options)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_arguments_in_the_wrong_order(tmp_path):
    with pytest.raises(ValueError, match="trajectory must be a Trajectory"):
        st.save_trajectory(tmp_path / "out.csv", parabola(1))


def test_a_spline_that_could_not_be_loaded_back_is_not_written(tmp_path):
    segments = 100_001
    hover = st.Trajectory(np.arange(segments + 1), np.zeros((segments, 1, 4)))
    with pytest.raises(ValueError, match="could not be loaded back"):
        st.save_trajectory(hover, tmp_path / "long.json")
    assert not list(tmp_path.iterdir())
