import math
import random

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from splinetraj_ros.flight.mocap import MocapFilter, MocapSettings
from splinetraj_ros.flight.state import Quaternion

LEVEL = Quaternion()


def circle(t, speed=3.0):
    return (2 * math.cos(speed * t / 2), 2 * math.sin(speed * t / 2), 1.5)


def hover(t):
    return (1.0, 2.0, 1.5 + 1e-4 * math.sin(99 * t))


def feed(mocap, path, start, end, rate=100):
    """Returns the ENU positions that were sent."""
    times = np.arange(round(start * rate), round(end * rate)) / rate
    sent = (mocap.update(t, path(t), LEVEL) for t in times.tolist())
    return [
        (fields["position"][1], fields["position"][0], -fields["position"][2]) for fields in sent if fields
    ]


def offset(path, by):
    return lambda t: tuple(np.add(path(t), by).tolist())


def converted(settings, position, rotation, norm=1.0):
    mocap = MocapFilter(MocapSettings(reject_frozen=False, **settings))
    x, y, z, w = norm * rotation.as_quat()
    return [mocap.update(t, position, Quaternion(w, x, y, z)) for t in (0.0, 0.02, 0.04)][-1]


def test_the_message_is_what_ekf2_needs():
    fields = converted({}, (1.0, 2.0, 3.0), Rotation.identity(), norm=1.004)
    assert (fields["pose_frame"], fields["position"], fields["reset_counter"]) == (1, (2, 1, -3), 0)
    assert fields["q"] == pytest.approx((math.sqrt(0.5), 0, 0, math.sqrt(0.5)), abs=1e-12)
    assert np.isnan([fields["velocity"], fields["position_variance"]]).all()


def test_scale_up_axis_and_marker_offset_give_the_same_pose_as_a_plain_source():
    centre, lever = np.array([1.0, -2.0, 1.5]), (0.1, -0.05, 0.2)
    attitude = Rotation.from_euler("zyx", (2.0, 0.3, -0.2))
    to_y_up = Rotation.from_euler("x", -90, degrees=True)
    marker = 1000 * to_y_up.apply(centre + attitude.apply(lever))
    settings = {"scale": 0.001, "up_axis": "y", "marker_offset": lever}
    exotic = converted(settings, tuple(marker), to_y_up * attitude * to_y_up.inv())
    plain = converted({}, tuple(centre), attitude)
    assert exotic["position"] == pytest.approx(plain["position"])
    assert abs(np.dot(exotic["q"], plain["q"])) == pytest.approx(1)


@pytest.mark.parametrize(
    ("given", "asked", "sent"), [(100, 50, 50), (120, 50, 50), (360, 30, 30), (30, 50, 30)]
)
def test_the_output_rate(given, asked, sent):
    assert len(feed(MocapFilter(MocapSettings(rate=asked)), circle, 0, 10, given)) == pytest.approx(
        10 * sent, abs=4
    )


@pytest.mark.parametrize("rate", [30, 100, 300])
@pytest.mark.parametrize("path", [hover, circle])
def test_a_jump_is_dropped_for_as_long_as_it_lasts(path, rate):
    mocap = MocapFilter(MocapSettings())
    feed(mocap, path, 0, 3, rate)
    assert not feed(mocap, offset(path, (0, 0, 0.5)), 3, 4, rate)
    assert not feed(mocap, offset(path, (0, 0, 3.0)), 4, 5, rate)
    assert "jumped" in mocap.problem
    assert mocap.age(5) == pytest.approx(2, abs=0.05)
    assert feed(mocap, path, 5, 5.2, rate)
    assert not mocap.problem


def test_a_body_swapped_for_one_that_stands_still_is_not_believed_during_a_landing():
    mocap = MocapFilter(MocapSettings())
    feed(mocap, circle, 0, 1)
    assert not feed(mocap, hover, 1, 9)
    assert feed(mocap, circle, 9, 9.1)


def test_a_room_that_has_moved_is_believed_once_the_vehicle_has_stood_still():
    mocap = MocapFilter(MocapSettings(trust_after=2.0))
    feed(mocap, circle, 0, 1)
    assert not feed(mocap, offset(circle, (0, 0, 1)), 1, 6)
    assert not feed(mocap, offset(hover, (20, 0, 0)), 6, 7.9)
    assert feed(mocap, offset(hover, (20, 0, 0)), 7.9, 8.2)


def test_a_good_source_never_shows_a_problem():
    mocap = MocapFilter(MocapSettings())
    for step in range(10):
        mocap.update(step / 100, hover(step / 100), LEVEL)
        assert not mocap.problem


def test_single_outliers_cost_one_sample_each():
    mocap = MocapFilter(MocapSettings())
    sent = feed(mocap, lambda t: (5.0, 5.0, 5.0) if round(t * 100) % 7 == 6 else circle(t), 0, 7)
    assert mocap.rejected == 100 + 2
    assert {z for _, _, z in sent} == {1.5}


@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_good_poses_that_come_late_bunched_and_thinned_are_not_jumps(seed, stamped):
    rng, mocap = random.Random(seed), MocapFilter(MocapSettings())
    feed(mocap, circle, -1, 0)
    now = taken = 0.0
    while now < 30:
        now += rng.uniform(0.05, 0.35) if rng.random() < 0.05 else rng.uniform(0.0005, 0.015)
        taken = max(min(now, taken + rng.choice([0.01, 0.05, 0.3])), now - 0.4)
        mocap.update(now, circle(taken), LEVEL, 1.7e9 + taken if stamped else 0.0)
        assert "jumped" not in mocap.problem


def test_millimetres_near_the_origin_are_not_sent():
    rng, mocap = random.Random(0), MocapFilter(MocapSettings())
    assert not feed(mocap, lambda t: (rng.gauss(3, 0.3), rng.gauss(-4, 0.3), rng.gauss(80, 0.3)), 0, 5)
    assert "0.001" in mocap.problem
