"""Motion capture fails, or the estimator resets."""

import math

import numpy as np
import pytest

from splinetraj_ros.flight.mocap import MocapFilter, MocapSettings


def spoiler(name, f):
    first = f.simulator.mocap_pose()
    return {
        "silent": lambda pose: None,
        "zeros": lambda pose: ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)),
        "map offset": lambda pose: ((1.0, 2.0, 0.0), (1.0, 0.0, 0.0, 0.0)),
        "no orientation": lambda pose: (pose[0], (math.nan,) * 4),
        "frozen": lambda pose: first,
        "jump": lambda pose: ((pose[0][0], pose[0][1] + 0.6, pose[0][2]), pose[1]),
        "flip": lambda pose: (pose[0], (-pose[1][3], -pose[1][2], pose[1][1], pose[1][0])),
        "millimetres": lambda pose: (tuple(1000 * value for value in pose[0]), pose[1]),
    }[name]


NAMES = ["silent", "zeros", "map offset", "no orientation", "frozen", "jump", "flip", "millimetres"]


def spoil_mocap(f, name):
    """Returns a list that collects how far from the truth each pose sent to PX4 is."""
    errors = []

    def compare(message):
        attitude = abs(np.dot(message.q, f.simulator.airframe.attitude))
        errors.append(math.dist(message.position, f.simulator.airframe.position) + 1 - attitude)
        return message

    f.faults.update({"mocap/pose": spoiler(name, f), "vehicle_visual_odometry": compare})
    return errors


@pytest.mark.parametrize("name", NAMES)
def test_a_short_mocap_fault_is_ridden_out(flight, name):
    f = flight("cruising")
    errors = spoil_mocap(f, name)
    f.run(0.7)
    del f.faults["mocap/pose"]
    f.run(1.5)
    assert f.states == ["tracking"]
    assert len(errors) > 70
    assert max(errors) < 0.04


@pytest.mark.parametrize("name", NAMES)
def test_a_long_mocap_fault_lands_and_good_poses_are_taken_afterwards(flight, name):
    f = flight("cruising")
    errors = spoil_mocap(f, name)
    assert f.run(15, lambda: f.simulator.airframe.on_ground)
    assert f.states[:3] == ["tracking", "braking", "landing"]
    assert "mocap is lost" in f.reason
    del f.faults["mocap/pose"]
    f.assert_lands()
    f.run(1)
    assert max(errors) < 0.04
    assert not f.bridge.problems(f.time)


@pytest.mark.parametrize(("drift", "states"), [(0.2, ["tracking"]), (0.4, ["tracking", "braking"])])
def test_the_reset_that_ends_a_short_gap_is_ridden_out_if_the_drift_was_small(flight, drift, states):
    f = flight("cruising")
    estimator = f.simulator.estimator
    resets = estimator.resets
    f.lose("mocap/pose")
    estimator.velocity = tuple(np.add(estimator.velocity, (drift / 0.6, 0, 0)).tolist())
    f.run(0.6)
    f.faults.clear()
    f.run(1)
    assert (estimator.resets, f.states) == (resets + 1, states)


def test_a_gap_between_the_two_limits_ends_in_a_hold(flight):
    f = flight("cruising")
    f.lose("mocap/pose")
    f.run(1.5)
    f.faults.clear()
    f.run(5)
    assert f.states == ["tracking", "braking", "holding"]


def test_millimetres_never_arm_until_the_scale_is_set(flight):
    f = flight("grounded", {"start_position": (0.4, 0.2, 0.0)})
    f.faults["mocap/pose"] = spoiler("millimetres", f)
    f.run(2)
    assert not f.sent["vehicle_visual_odometry"]
    assert "scale" in f.mocap.problem
    assert "no valid position" in f.bridge.takeoff(f.time).message
    f.mocap = MocapFilter(MocapSettings(scale=0.001))
    f.take_off()


def test_required_mocap_forbids_a_takeoff_without_it(flight):
    f = flight("grounded", {"position_source": "gps"}, mocap="required")
    f.lose("mocap/pose")
    f.run(1)
    assert "no mocap pose on vehicle_visual_odometry" in f.bridge.takeoff(f.time).message


@pytest.mark.parametrize(("shift", "turn"), [((1.0, 0.0, 0.0), 0.0), ((0.0, 0.0, 0.0), 1.0)])
def test_an_estimate_that_disagrees_with_mocap_forbids_a_takeoff(flight, shift, turn):
    f = flight("grounded")
    f.run(0.5)
    f.simulator.estimator.move_frame(shift, turn)
    f.run(0.5)
    assert "from the mocap pose" in f.bridge.takeoff(f.time).message


RESETS = [((1.5, -1.0, 0.7), 0.0), ((0.0, 0.0, 0.0), 0.3), ((-30.0, 0.0, -1.0), -0.2)]


def heading(f):
    w, _, _, z = f.simulator.airframe.attitude
    return 2 * math.atan2(z, w)


@pytest.mark.parametrize("on_reset", ["stop", "shift"])
@pytest.mark.parametrize(("shift", "turn"), RESETS)
def test_a_reset_in_a_hover_moves_nothing(flight, shift, turn, on_reset):
    f = flight("hovering", on_reset=on_reset)
    where, facing = f.position, heading(f)
    f.simulator.estimator.move_frame(shift, turn)
    f.run(3)
    assert np.abs(f.path - where).max() < 0.05
    assert heading(f) == pytest.approx(facing, abs=0.01)


@pytest.mark.parametrize(("shift", "turn"), RESETS)
def test_a_reset_at_speed_stops_on_the_real_path(flight, shift, turn):
    f = flight("cruising")
    facing = heading(f)
    f.simulator.estimator.move_frame(shift, turn)
    f.reach("holding", 5)
    assert "the estimator reset" in f.reason
    assert np.abs(np.array(f.path)[:, 1:] - (0, 2)).max() < (0.5 if turn else 0.05)
    assert heading(f) == pytest.approx(facing, abs=0.05)
    assert f.planner.timeline is None


def test_a_shifted_frame_flies_on_to_the_same_real_place(flight):
    f = flight("cruising", on_reset="shift")
    f.simulator.estimator.move_frame((1.5, -1.0, 0.7), 0.05)
    f.run(9)
    assert f.states == ["tracking"]
    assert f.position == pytest.approx((16, 0, 2), abs=0.1)
    assert f.bridge.vehicle.position == pytest.approx(f.position, abs=0.02)


@pytest.mark.parametrize("on_reset", ["stop", "shift"])
def test_a_missed_reset_stops_where_the_vehicle_is(flight, on_reset):
    f = flight("cruising", on_reset=on_reset)
    for _ in range(2):
        f.simulator.estimator.move_frame((0.8, 0.0, 0.0), 0.0)
    f.reach("holding", 5)
    assert "more than once" in f.reason
    assert np.abs(np.array(f.path)[:, 1]).max() < 0.05


def test_reset_counters_wrap(flight):
    f = flight("grounded")
    f.simulator.estimator.resets = 254
    f.take_off()
    f.simulator.estimator.move_frame((1.0, 0.0, 0.0), 0.0)
    f.run(1)
    assert (f.simulator.estimator.resets, f.state, f.reason) == (0, "holding", "")


def test_a_reset_during_the_climb_does_not_disturb_it(flight):
    f = flight("grounded")
    f.run(0.5)
    f.bridge.takeoff(f.time)
    f.run(10, lambda: f.position[2] > 0.4)
    facing = heading(f)
    f.simulator.estimator.move_frame((0.5, 0.5, -0.5), 0.4)
    f.reach("holding", 10)
    assert f.position == pytest.approx((0, 0, 1), abs=0.1)
    assert heading(f) == pytest.approx(facing, abs=0.02)
