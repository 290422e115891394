import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import splinetraj_ros as st


@pytest.fixture
def flight(flights):
    poses = [(0, 0, 1, 0), (4, 0, 3, 2), (4, 3, 1, 4), (0, 0, 1, 3)]
    return flights.plan(
        [st.Waypoint(pose[:3], yaw=pose[3]) for pose in poses], st.Limits(speed=5, acceleration=7)
    )


def test_thrust_and_attitude_produce_the_acceleration(flight):
    t = np.linspace(0, flight.end_time, 60)
    attitude = Rotation.from_quat(flight.attitude(t))
    force = attitude.apply([0, 0, 1]) * flight.thrust(t)[:, None]
    np.testing.assert_allclose(force - [0, 0, 9.80665], flight.position(t, 2), atol=1e-12)
    np.testing.assert_allclose(np.unwrap(attitude.as_euler("ZYX")[:, 0]), flight.yaw(t), atol=1e-12)


def test_body_rates_are_the_attitudes_rate_of_change(flight):
    t, step = (flight.knots[1:] + flight.knots[:-1]) / 2, 1e-6
    before, after = (Rotation.from_quat(flight.attitude(t + offset)) for offset in (-step, step))
    np.testing.assert_allclose(
        flight.body_rates(t), (before.inv() * after).as_rotvec() / (2 * step), atol=1e-7
    )


@pytest.mark.parametrize("shape", [(), (5,), (2, 3)])
def test_results_are_shaped_like_the_times(flight, shape):
    t = np.ones(shape)
    results = flight.position(t), flight.yaw(t), flight.attitude(t), flight.thrust(t), flight.body_rates(t)
    assert [np.shape(result) for result in results] == [(*shape, 3), shape, (*shape, 4), shape, (*shape, 3)]


def test_it_rests_outside_its_time_span(flight):
    np.testing.assert_allclose(flight.position([-5, 1e6]), [(0, 0, 1)] * 2, atol=1e-9)
    assert not flight.position([-5, 1e6], 3).any()


def test_free_fall_has_no_attitude():
    falling = st.Trajectory([0, 1], np.outer([0, 0, -9.80665 / 2], [0, 0, 1, 0])[None])
    with pytest.raises(ValueError, match="free fall"):
        falling.attitude(0.5)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (([1, 0], np.zeros((1, 1, 4))), "knots"),
        (([0, np.nan], np.zeros((1, 1, 4))), "knots"),
        (([0, 1], np.zeros((1, 1, 3))), "coefficients"),
        (([0, 1], np.full((1, 1, 4), np.inf)), "coefficients"),
        (([0, 1], np.zeros((1, 1, 4)), [], st.Mission([st.Waypoint((0, 0, 0))])), "waypoint_times"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=f"^{named} "):
        st.Trajectory(*arguments)
