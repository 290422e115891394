import numpy as np
import pytest

import splinetraj_ros as st

HERE, THERE = st.Waypoint((0, 0, 1)), st.Waypoint((1, 0, 1))


def test_values_are_copied_into_plain_numbers():
    position = np.array([1, 2, 3], dtype=np.float32)
    waypoint = st.Waypoint(position, yaw=np.int64(1))
    position[0] = 9
    assert st.Mission(iter([waypoint])) == st.Mission([st.Waypoint([1, 2, 3], yaw=1.0)])


def test_limits_fill_in_from_defaults():
    assert st.Limits(speed=1).with_defaults(st.Limits(speed=2, jerk=3)) == st.Limits(speed=1, jerk=3)


@pytest.mark.parametrize(
    ("kind", "arguments", "named"),
    [
        *(
            (st.Waypoint, {"position": bad}, "position")
            for bad in ((1, 2), "abc", (0, 0, np.nan), (1e200, 0, 0), 1)
        ),
        *(
            (st.Waypoint, {"position": (0, 0, 0), name: -np.inf}, name)
            for name in ("yaw", "time", "hold", "stop")
        ),
        (st.Waypoint, {"position": (0, 0, 0), "velocity": (1, 0, 0), "stop": True}, "velocity"),
        *((st.Limits, {"speed": bad}, "speed") for bad in (0, -1, np.nan, np.inf, "3", True)),
        (st.Waypoint, {"position": (0, 0, 0), "time": 1.8e9}, "start"),
        (st.Limits, {"tilt": 30}, "radians"),
        *((st.Mission, {"waypoints": bad}, "waypoints") for bad in ([], None, [(0, 0, 1)])),
        (st.Mission, {"waypoints": [HERE, st.Waypoint((1, 0, 0), time=0)]}, "waypoint 1"),
        (
            st.Mission,
            {"waypoints": [st.Waypoint((0, 0, 0), hold=3), st.Waypoint((1, 0, 0), time=2)]},
            "waypoint 1",
        ),
        *(
            (st.Mission, {"waypoints": [HERE, THERE], name: bad}, name)
            for name, bad in [
                ("limits", {"speed": 1}),
                ("obstacles", [1]),
                ("bounds", st.Sphere((0, 0, 0), 1)),
                ("clearance", -1),
                ("yaw_mode", "north"),
                ("orders", (5, 5, 2, 3)),
                ("time_weight", 0),
            ]
        ),
    ],
)
def test_bad_values_are_named(kind, arguments, named):
    with pytest.raises(ValueError, match=named):
        kind(**arguments)


@pytest.mark.parametrize("name", ["speed", "jerk", "leg_distance"])
def test_a_vanishing_limit_is_refused(name):
    with pytest.raises(ValueError, match=f"the {name} limit must be at least"):
        st.Limits(**{name: 5e-324})
