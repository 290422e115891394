"""Take-off, hold and landing when nothing goes wrong."""

import math

import numpy as np
import pytest

from splinetraj_ros.flight.frames import yaw_of

OFFBOARD, ARM, LAND = 176, 400, 21


def test_a_whole_flight_on_each_release_sends_only_that_releases_fields(flight, px4_release, px4_definitions):
    f = flight("grounded", {"release": px4_release, "system_id": 7, "start_yaw": 2.0})
    heard = {}
    for topic in ("status", "local_position", "odometry", "command_ack", "land_detected"):
        f.faults[f"vehicle_{topic}"] = lambda message, topic=topic: heard.update({topic: message}) or message
    f.take_off()
    assert f.position == pytest.approx((0, 0, 1), abs=0.1)
    assert f.bridge.vehicle.yaw == pytest.approx(2.0, abs=0.02)
    assert f.bridge.land(f.time).success
    f.assert_lands()
    assert f.states[1:] == ["idle", "engaging", "arming", "taking_off", "holding", "landing", "idle"]
    assert f.commands() == [OFFBOARD, ARM, LAND]
    assert {message.target_system for _, message in f.sent["vehicle_command"]} == {7}
    messages = {topic: sent[-1][1] for topic, sent in f.sent.items()}
    messages.update({f"vehicle_{topic}": message for topic, message in heard.items()})
    for topic, message in messages.items():
        fields, _ = px4_definitions[topic.replace("visual_", "").title().replace("_", "")]
        for name, value in vars(message).items():
            kind, _, size = fields[name].rstrip("]").partition("[")
            assert len(value) == int(size) if size else True
            wanted = bool if kind == "bool" else float if kind.startswith("float") else int
            assert all(type(item) is wanted for item in (value if size else [value])), (topic, name)


def test_nothing_is_sent_until_asked(flight):
    f = flight("grounded")
    f.publish(lambda t: [(0.0, 0.0, 1.0)])
    f.run(3)
    assert f.state == "idle"
    assert set(f.sent) == {"vehicle_visual_odometry"}
    assert not f.bridge.hold(f.time).success
    assert not f.bridge.land(f.time).success


def test_a_second_of_heartbeats_comes_before_offboard_and_setpoints_stop_before_land(flight):
    f = flight("grounded")
    f.take_off()
    f.bridge.land(f.time)
    f.assert_lands()
    (offboard, _), (arm, _), (land, _) = f.sent["vehicle_command"]
    assert offboard - f.sent["offboard_control_mode"][0][0] >= 0.98
    assert arm < f.sent["trajectory_setpoint"][0][0]
    assert f.last_sent("trajectory_setpoint") < land
    assert f.last_sent("offboard_control_mode") < land + 0.3
    assert max(z for _, _, z in f.path) < 1.05


def test_it_flies_again_after_landing(flight):
    f = flight("cruising")
    assert not f.bridge.takeoff(f.time).success
    f.bridge.land(f.time)
    f.assert_lands()
    assert f.states == ["braking", "landing", "idle"]
    f.assert_smooth()
    f.take_off()
    f.fly_to(3, 1, 1)
    f.run(8)
    assert f.position == pytest.approx((3, 1, 1), abs=0.1)


def test_hold_stops_a_stream_that_goes_on(flight):
    f = flight("hovering")
    f.publish(lambda t: [(0.1 * t, 0.0, 2.0), (0.1, 0.0, 0.0)])
    f.run(1)
    assert f.bridge.hold(f.time).success
    f.run(4)
    assert f.states == ["tracking", "braking", "holding"]
    assert f.position[0] < 0.2


def test_hold_calls_off_a_landing(flight):
    f = flight("hovering", takeoff_height=4.0)
    f.bridge.land(f.time)
    f.run(1)
    assert f.bridge.hold(f.time).success
    f.reach("holding", 5)
    f.run(3)
    assert f.position[2] > 1.5
    assert f.speed < 0.1


@pytest.mark.parametrize("state", ["engaging", "arming", "taking_off"])
def test_land_cancels_a_takeoff(flight, state):
    f = flight("grounded")
    f.run(0.5)
    f.bridge.takeoff(f.time)
    f.reach(state, 3)
    assert not f.bridge.hold(f.time).success
    assert f.bridge.land(f.time).success
    f.run(13)
    assert max(z for _, _, z in f.path) == 0
    assert not f.simulator.commander.armed


def test_it_flies_on_gps_through_the_heading_reset_of_the_first_climb(flight):
    f = flight("grounded", {"position_source": "gps", "start_position": (5.0, -3.0, 0.0)})
    f.lose("mocap/pose")
    f.take_off()
    assert f.position == pytest.approx((5, -3, 1), abs=0.1)
    f.fly_to(8, -3, 3)
    f.run(6)
    assert (f.simulator.estimator.heading_resets, f.state) == (1, "tracking")
    assert f.position == pytest.approx((8, -3, 3), abs=0.1)


def test_the_vehicle_goes_and_faces_where_the_setpoint_says(flight):
    f = flight("hovering")
    f.publish(lambda t: [(0.5, -0.4, 2.3), (0.0,) * 3, (0.0,) * 3, 2.5], stamp=lambda now: 0.0)
    f.run(6)
    assert f.position == pytest.approx((0.5, -0.4, 2.3), abs=0.03)
    north_east_down = f.simulator.airframe.position
    assert north_east_down == pytest.approx((-0.4, 0.5, -2.3), abs=0.03)
    assert yaw_of(f.bridge.vehicle.orientation) == pytest.approx(2.5, abs=0.02)
    w, _, _, z = f.simulator.airframe.attitude
    assert 2 * math.atan2(z, w) == pytest.approx(math.pi / 2 - 2.5, abs=0.02)


def test_a_setpoint_without_yaw_keeps_the_heading(flight):
    f = flight("hovering", {"start_yaw": -2.0})
    f.publish(lambda t: [(0.5, 0.0, 2.0)])
    f.run(2)
    assert f.state == "tracking"
    assert np.ptp([message.yaw for _, message in f.sent["trajectory_setpoint"]]) == 0
    assert f.bridge.vehicle.yaw == pytest.approx(-2.0, abs=0.02)


def test_a_slow_publisher_is_filled_in(flight):
    f = flight("hovering")
    f.publish(lambda t: [(1 - math.cos(t), 0.0, 2.0), (math.sin(t), 0.0, 0.0), (math.cos(t), 0.0, 0.0)])
    publisher = f.faults["setpoint"]
    f.faults["setpoint"] = lambda _: publisher(None) if round(f.time * 100) % 10 == 0 else None
    f.run(0.2)
    f.forget()
    f.run(4)
    assert f.states == ["tracking"]
    f.assert_smooth()
