import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from splinetraj_ros.flight import frames
from splinetraj_ros.flight.state import Quaternion

NED_FROM_ENU = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
FLU_FROM_FRD = np.diag([1, -1, -1])


def matrix(q):
    return Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix()


@pytest.mark.parametrize("seed", range(10))
def test_against_rotation_matrices(seed):
    rng = np.random.default_rng(seed)
    raw, vector = rng.normal(size=4), rng.normal(size=3)
    q = Quaternion(*raw / np.linalg.norm(raw))
    ned = matrix(frames.swap_attitude(q))
    assert ned == pytest.approx(NED_FROM_ENU @ matrix(q) @ FLU_FROM_FRD)
    assert frames.swap_attitude(frames.swap_attitude(q)) == pytest.approx(q)
    assert frames.swap_world(vector) == pytest.approx(NED_FROM_ENU @ vector)
    assert frames.swap_body(vector) == pytest.approx(FLU_FROM_FRD @ vector)
    assert frames.swap_yaw(frames.yaw_of(q)) == pytest.approx(np.arctan2(ned[1, 0], ned[0, 0]))
    assert frames.rotate(q, vector) == pytest.approx(matrix(q) @ vector)
    assert frames.rotate(frames.conjugate(q), vector) == pytest.approx(matrix(q).T @ vector)
    turned = frames.turned(q, 0.7)
    assert matrix(turned) == pytest.approx(Rotation.from_euler("z", 0.7).as_matrix() @ matrix(q))
    assert frames.angle_between(q, Quaternion(*-np.array(turned))) == pytest.approx(0.7)
