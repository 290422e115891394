import numpy as np
import pytest

import splinetraj_ros as st
from splinetraj_ros.planning.braking import brake


def test_it_stops_little_later_than_the_limit_allows(flights):
    old = flights.plan([(0, 0, 1), (50, 0, 1)], st.Limits(speed=3, acceleration=2))
    stop = brake(old, 8)
    assert 1.4 < stop.end_time - 8 < 2
    assert 2.1 < stop.position(stop.end_time)[0] - old.position(8)[0] < 3


@pytest.mark.parametrize("seed", range(2000, 2060))
def test_any_flight_can_be_stopped_at_any_moment(seed, flights):
    rng = np.random.default_rng(seed)
    old = st.plan(flights.random_route(rng, flights.random_rules(rng)))
    t = rng.uniform(0, old.end_time)
    stop = brake(old, t)
    flights.check(stop, stop.mission)
    for nu in range(3):
        np.testing.assert_allclose(stop.position(t, nu), old.position(t, nu), rtol=0, atol=1e-7)


def test_a_wall_too_near_to_stop_for_is_named(flights):
    old = flights.plan([(0, 0, 1), (50, 0, 1)])
    walled = flights.through([(0, 0, 1)], bounds=st.Box((0, -1, 0), (old.position(8)[0] + 0.3, 1, 2)))
    with pytest.raises(st.InfeasibleError, match="cannot stop within the bounds"):
        brake(old, 8, walled)
