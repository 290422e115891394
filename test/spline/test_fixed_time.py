import json
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

import splinetraj_ros as st

# Solved in 120 digits. `middles[i][q]` is derivative q at the middle of segment i.
REFERENCE = json.loads(Path(__file__).with_name("fixed_time.json").read_text())
both_backends = pytest.mark.parametrize("backend", ["kernel", "numpy"])


def assert_close(actual, expected, tolerance):
    """Relative to the largest magnitude."""
    expected = np.asarray(expected, dtype=float)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max() + 1e-300)


def walk(seed, segments, axes=3):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(segments + 1, axes)).cumsum(axis=0), rng.uniform(0.5, 2, segments)


def random_problem(seed):
    """Few binary digits keep the exact arithmetic quick. Odd seeds have neighbours as uneven as 1:16,000."""
    rng = np.random.default_rng(seed)
    k, segments = 2 + seed // 2 % 5, int(rng.integers(2, 6))
    durations = rng.integers(4, 17, segments) / 8
    if seed % 2:
        durations[rng.integers(segments) :][: rng.integers(1, 3)] /= 2.0 ** rng.integers(5, 15)
    constraints = {}
    for _ in range(rng.integers(0, 2 * k)):
        knot, q = int(rng.integers(segments + 1)), int(rng.integers(k))
        constraints[knot, q] = None if rng.random() < 0.35 else rng.integers(-16, 17) / 8
    return rng.integers(-64, 65, segments + 1) / 16, durations, k, constraints


@both_backends
@pytest.mark.usefixtures("either_instruction_set")
@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_reference_cases(case, backend):
    constraints = {(knot, q): value for knot, q, value in case["constraints"]}
    spline = st.solve_fixed_time(case["points"], case["durations"], case["k"], constraints, backend=backend)
    middles = np.array(case["middles"])
    assert spline.cost == pytest.approx(case["cost"], rel=1e-12)
    assert_close(spline.gradient, case["gradient"], 1e-10)
    for q in range(min(3, middles.shape[1])):
        assert_close(spline(spline.knots[:-1] + spline.durations / 2, q), middles[:, q], 1e-11)


@both_backends
@pytest.mark.parametrize(("k", "cost"), [(3, 12), (4, 720), (5, 100800)])
def test_one_segment_has_its_closed_form(k, cost, backend):
    spline = st.solve_fixed_time([0, 1], [1], k, backend=backend)
    assert spline.cost == pytest.approx(cost, rel=1e-13)
    assert spline.gradient[0] == pytest.approx(-(2 * k - 3) * cost, rel=1e-13)


@pytest.mark.parametrize("seed", range(80))
def test_optimum_and_gradient_match_exact_arithmetic(seed, exact):
    points, durations, k, constraints = random_problem(seed)
    truth = exact(points, durations, k, constraints)
    if truth.cost is None:
        with pytest.raises(ValueError, match="constraints"):
            st.solve_fixed_time(points, durations, k, constraints)
        return
    varied = int(durations.argmin()) if seed % 4 == 1 else seed % len(durations)
    slope = truth.slope(varied)
    for backend in ("kernel", "numpy"):
        spline = st.solve_fixed_time(points, durations, k, constraints, backend=backend)
        assert spline.cost == pytest.approx(float(truth.cost), rel=1e-10, abs=1e-12)
        assert spline.gradient[varied] == pytest.approx(
            slope, abs=1e-9 * np.abs(spline.gradient).max() + 1e-9
        )
        for q in range(min(k, 3) - (truth.cost == 0)):
            assert_close(spline(spline.knots[:-1] + 0.375 * durations, q), truth.inside(0.375, q), 1e-10)


@both_backends
@pytest.mark.parametrize(("k", "step"), [(3, 2**-10), (4, 2**-7), (5, 2**-4)])
def test_the_cost_of_finely_sampled_smooth_data(k, step, backend, exact):
    points, free_ends = (
        np.sin(0.4 + step * np.arange(7)),
        {(end, q): None for end in (0, 6) for q in range(1, k - 1)},
    )
    spline = st.solve_fixed_time(points, [step] * 6, k, free_ends, backend=backend)
    assert spline.cost == pytest.approx(float(exact(points, [step] * 6, k, free_ends).cost), rel=1e-9)


@pytest.mark.parametrize("seed", range(0, 60, 2))
def test_constraints_hold_and_derivatives_are_continuous(seed):
    _, _, k, some = random_problem(seed)
    points, durations = walk(seed, 12)
    constraints = {key: value for key, value in some.items() if key[1] or value is None}
    spline = st.solve_fixed_time(points, durations, k, constraints)
    for (knot, q), value in constraints.items():
        if value is not None:
            np.testing.assert_allclose(spline(spline.knots[knot], q), value, atol=1e-8)
    kept = [knot for knot in range(13) if (knot, 0) not in constraints]
    np.testing.assert_allclose(spline(spline.knots[kept]), points[kept], atol=1e-10)
    inner = spline.knots[1:-1]
    for q in range(k):
        assert_close(spline(np.nextafter(inner, 0), q), spline(inner, q), 1e-9)


@pytest.mark.parametrize("constraints", [None, {(3, 1): 0, (5, 2): 0, (0, 1): None}])
@pytest.mark.parametrize("k", range(3, 7))
@pytest.mark.parametrize(("space", "time"), [(1e-6, 1e-4), (3.0, 7.0), (1e6, 1e4)])
def test_scaling_space_and_time(k, constraints, space, time):
    points, durations = walk(k, 9)
    plain = st.solve_fixed_time(points, durations, k, constraints)
    scaled = st.solve_fixed_time(space * points, time * durations, k, constraints)
    t = np.linspace(0, plain.knots[-1], 50)
    assert_close(scaled(time * t), space * plain(t), 1e-11)
    assert scaled.cost == pytest.approx(plain.cost * space**2 / time ** (2 * k - 3), rel=1e-11)


@both_backends
@pytest.mark.parametrize("constraints", [None, {(3, 2): 1, (0, 0): None, (6, 0): None}])
def test_five_thousand_kilometres_from_the_origin_cost_no_digits(constraints, backend):
    points, durations = walk(1, 20)
    points = np.round(points * 1024) / 1024
    near = st.solve_fixed_time(points, durations, 5, constraints, backend=backend)
    far = st.solve_fixed_time(points + 5e6, durations, 5, constraints, backend=backend)
    t = np.linspace(0, near.knots[-1], 200)
    assert far.cost == pytest.approx(near.cost, rel=1e-13)
    assert_close(far(t, 2), near(t, 2), 1e-13)
    np.testing.assert_allclose(far(t) - 5e6, near(t), rtol=0, atol=2e-9)


@pytest.mark.usefixtures("either_instruction_set")
@pytest.mark.parametrize("k", range(3, 7))
@pytest.mark.parametrize(("segments", "axes"), [(1, 1), (2, 2), (3, 3), (47, 4), (48, 5), (49, 3), (300, 9)])
def test_common_case_is_scipys_interpolating_spline(k, segments, axes):
    points, durations = walk(segments, segments, axes)
    start, end = np.random.default_rng(k).normal(size=(2, k, axes))
    constraints = {
        (knot, q): state[q] for knot, state in ((0, start), (segments, end)) for q in range(1, k - 1)
    }
    spline = st.solve_fixed_time(points, durations, k, constraints)
    ends = [[(q, state[q]) for q in range(1, k - 1)] for state in (start, end)]
    peer = make_interp_spline(spline.knots, points, k=2 * k - 3, bc_type=ends)
    t = np.linspace(0, spline.knots[-1], 5 * segments + 2)
    for q in range(3):
        assert_close(spline(t, q), peer(t, q), 1e-9)


@pytest.mark.parametrize(("segments", "constraints"), [(1_000_000, None), (40_000, {(1, 2): 0})])
def test_a_long_spline_is_as_exact_as_a_short_one(segments, constraints):
    """A knot's influence dies away, so 300 segments cut from anywhere give the same curve in their middle."""
    points, durations = walk(2, segments)
    durations = np.round(durations * 1024) / 1024
    spline = st.solve_fixed_time(points, durations, 5, constraints)
    for first in (900, segments // 2, segments - 300):
        part = st.solve_fixed_time(points[first : first + 301], durations[first : first + 300])
        t = part.knots[120:180] + 0.25
        assert_close(spline(spline.knots[first] + t, 2), part(t, 2), 1e-12)
        assert_close(spline.gradient[first + 120 : first + 180], part.gradient[120:180], 1e-12)


@both_backends
def test_each_axis_may_have_its_own_order_and_constraints(backend):
    points, durations = walk(3, 7, 4)
    orders, constraints = (5, 5, 3, 3), {(0, 2): 0, (2, 0): [1, 2, 3, None], (4, 3): [0.5, None, None, None]}
    spline = st.solve_fixed_time(points, durations, orders, constraints, backend=backend)
    alone = [
        st.solve_fixed_time(points[:, 0], durations, 5, {(2, 0): 1, (4, 3): 0.5}),
        st.solve_fixed_time(points[:, 1], durations, 5, {(2, 0): 2}),
        st.solve_fixed_time(points[:, 2], durations, 3, {(0, 2): 0, (2, 0): 3}),
        st.solve_fixed_time(points[:, 3], durations, 3, {(0, 2): 0, (2, 0): None}),
    ]
    t = np.linspace(0, spline.knots[-1], 40)
    assert_close(spline(t), np.transpose([axis(t) for axis in alone]), 1e-10)
    assert spline.cost == pytest.approx(sum(axis.cost for axis in alone), rel=1e-10)


@both_backends
def test_a_constraint_that_symmetry_makes_idle(exact, backend):
    """The velocity midway between two positions says nothing about a parabola."""
    idle = {(0, 1): None, (0, 2): None, (1, 0): None, (1, 1): 0.75}
    points, durations = [0, 0, 1, 3], [0.3, 0.3, 0.7]
    spline = st.solve_fixed_time(points, durations, 4, idle, backend=backend)
    assert spline.cost == pytest.approx(float(exact(points, durations, 4, idle).cost), rel=1e-9)
    with pytest.raises(ValueError, match="constraints"):
        st.solve_fixed_time(
            points[:3], durations[:2], 4, idle | {(2, 1): None, (2, 2): None}, backend=backend
        )


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda array: array.astype(np.int32),
        lambda array: array.astype(np.float32),
        lambda array: array.astype(">f8"),
        lambda array: array.astype(object),
        lambda array: np.repeat(array, 2, axis=0)[::2],
        lambda array: np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape),
    ],
)
def test_any_kind_of_array_works(convert):
    points, durations, velocity = (
        np.array([[0.0, 1], [2, 5], [3, 3]]),
        np.array([1.0, 2]),
        np.array([1.0, -2]),
    )
    expected = st.solve_fixed_time(points, durations, 5, {(1, 1): velocity})
    spline = st.solve_fixed_time(
        convert(points), convert(durations), np.int64(5), {(np.int8(1), 1): convert(velocity)}
    )
    assert spline.cost == expected.cost


@both_backends
@pytest.mark.parametrize(
    ("argument", "value"),
    [
        *(
            ("points", bad)
            for bad in ([], [1], 3, None, "abc", ["1", "2", "3"], [0, 1j, 2], [[0], [1, 2], [3]])
        ),
        *(("points", bad) for bad in ([0, np.nan, 1], [0, np.inf, 1], np.zeros((3, 0)), np.zeros((3, 1, 1)))),
        ("points", [0, 1e300, -1e300]),
        *(("durations", bad) for bad in ([1], [1, 1, 1], [[1, 1]], 1, None, [1, 0], [1, -1], [1, np.nan])),
        *(("durations", bad) for bad in ([1, np.inf], [1e-200, 1e-200])),
        *(("k", bad) for bad in (1, 7, 2.5, "5", None, True, (5, 5), 10**30)),
        *(("constraints", {key: 0}) for key in ((3, 0), (-1, 0), (1, 5), (1, -1), (0.5, 1), 1, (1, 1, 1))),
        *(("constraints", {(1, 1): bad}) for bad in (np.nan, [np.inf], [1, 2], "x", [[1]], 1j, 10**400, {})),
        ("constraints", [(1, 1, 0)]),
        ("constraints", {(knot, 0): None for knot in range(3)}),
        ("constraints", {(knot, q): None for knot in (0, 2) for q in (1, 2, 3)}),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bad_input_is_a_value_error_that_names_the_argument(argument, value, backend):
    arguments = {"points": [0, 1, 3], "durations": [1, 2], "backend": backend, argument: value}
    with pytest.raises(ValueError, match=rf"\b{argument}\b"):
        st.solve_fixed_time(**arguments)


def test_a_coefficient_that_alone_overflows_is_refused():
    with pytest.raises(ValueError, match="overflows"):
        st.solve_fixed_time([0, 1], [2e-150], k=2, constraints={(1, 1): 0})


def test_unknown_backend():
    with pytest.raises(ValueError, match="backend"):
        st.solve_fixed_time([0, 1], [1], backend="fortran")
