import pickle

import numpy as np
import pytest

import splinetraj_ros as st


@pytest.mark.usefixtures("either_instruction_set")
@pytest.mark.parametrize("shape", [(30,), (30, 1), (30, 3), (30, 6)])
def test_values_are_those_of_scipys_ppoly(shape):
    rng = np.random.default_rng(0)
    spline = st.solve_fixed_time(rng.normal(size=shape), rng.uniform(0.5, 2, 29), constraints={(4, 3): 1})
    peer = spline.to_ppoly()
    scattered = rng.uniform(-1, spline.knots[-1] + 1, 200)
    for t in (scattered, np.sort(scattered), scattered.reshape(4, 50), spline.knots, 1.5, []):
        for nu in range(12):
            assert np.shape(spline(t, nu)) == peer(t, nu).shape
            np.testing.assert_allclose(spline(t, nu), peer(t, nu), rtol=1e-10, atol=1e-9)


def test_it_does_not_share_memory_with_its_input():
    points, durations = np.array([0.0, 1, 3]), np.array([1.0, 2])
    spline = st.solve_fixed_time(points, durations)
    points[:] = durations[:] = 9
    assert spline.knots.tolist() == [0, 1, 3]
    assert spline(1) == 1


def test_it_can_be_sent_to_another_process():
    spline = st.solve_fixed_time([0, 1, 3], [1, 2])
    assert pickle.loads(pickle.dumps(spline))(1.3) == spline(1.3)


@pytest.mark.parametrize(
    ("t", "nu", "argument"), [(np.nan, 0, "t"), ("a", 0, "t"), (1e300, 0, "t"), (0, -1, "nu"), (0, 1.5, "nu")]
)
def test_bad_arguments_are_named(t, nu, argument):
    with pytest.raises(ValueError, match=rf"^{argument} "):
        st.solve_fixed_time([0, 1], [1])(t, nu)
