import re
from pathlib import Path

import numpy as np
import pytest

import splinetraj_ros as st
from splinetraj_ros.cli.main import main
from splinetraj_ros.planning.limits import DEFAULT_LIMITS


@pytest.fixture(autouse=True)
def route(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("route.csv").write_text("x,y,z\n0,0,1\n4,0,1\n4,3,2\n")


def figures(report, name):
    return [float(number) for number in re.findall(r" (\d+\.\d+)", re.search(f"^{name} .*", report, re.M)[0])]


def test_the_report_agrees_with_the_samples(capsys):
    assert main(["plan", "route.csv", "--max-speed", "1.5", "--max-acceleration", "1", "-o", "out.csv"]) == 0
    report = capsys.readouterr().out
    samples = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(np.diff(samples[:-1, 0]), 0.01)
    np.testing.assert_allclose(samples[[0, -1], 1:4], [[0, 0, 1], [4, 3, 2]], atol=1e-9)
    length = np.linalg.norm(np.diff(samples[:, 1:4], axis=0), axis=1).sum()
    speed, acceleration = (np.linalg.norm(samples[:, i : i + 3], axis=1).max() for i in (5, 8))
    assert figures(report, "duration") == pytest.approx([samples[-1, 0]], abs=1e-3)
    assert figures(report, "length") == pytest.approx([length], abs=1e-3)
    assert figures(report, "speed") == pytest.approx([speed, 1.5], abs=2e-3)
    assert figures(report, "acceleration") == pytest.approx([acceleration, 1], abs=2e-3)
    assert figures(report, "solve time")[0] > 0


def test_flags_override_the_file_and_the_file_overrides_the_defaults(capsys):
    Path("mission.yaml").write_text("waypoints: [[0, 0, 1], [2, 0, 1]]\nlimits: {speed: 1, acceleration: 3}")
    command = ["plan", "mission.yaml", "--max-speed", "1.8km/h", "--yaw-mode", "path", "-o", "out.json"]
    assert main(command) == 0
    mission = st.load_mission("out.json")
    assert mission.limits == st.Limits(speed=0.5, acceleration=3).with_defaults(DEFAULT_LIMITS)
    assert mission.yaw_mode == "path"
    marked = {line.split()[0] for line in capsys.readouterr().out.splitlines() if "default" in line}
    assert "jerk" in marked
    assert not marked & {"speed", "acceleration"}

    assert main([*command, "--no-default-limits"]) == 0
    assert st.load_mission("out.json").limits == st.Limits(speed=0.5, acceleration=3)


def test_a_saved_trajectory_is_checked_and_converted_but_not_changed(capsys):
    assert main(["plan", "route.csv", "-o", "exact.json"]) == 0
    assert main(["plan", "exact.json", "-o", "pieces.csv", "--format", "crazyflie"]) == 0
    exact, pieces = st.load_trajectory("exact.json"), st.load_trajectory("pieces.csv")
    t = np.linspace(0, exact.end_time, 200)
    np.testing.assert_allclose(pieces.position(t), exact.position(t), atol=1e-6)
    capsys.readouterr()

    assert main(["plan", "pieces.csv", "--max-speed", "0.1", "-o", "out.csv"]) == 1
    output = capsys.readouterr()
    assert re.search(r"^speed .*EXCEEDED", output.out, re.M)
    assert "exceeds its limit on speed" in output.err
    assert not Path("out.csv").exists()


def test_a_plot_is_written():
    assert main(["plan", "route.csv", "--plot", "Plot.PNG"]) == 0
    assert Path("Plot.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("none.csv", "none.csv: cannot be read: No such file"),
        ("bad.csv", "bad.csv, line 2: y must be"),
        ("route.csv -o ./route.csv", "it is the input"),
        ("route.csv -o a.png --format json --plot a.png", "another output"),
        ("route.csv -o .", "it is a folder"),
        ("route.csv -o none/out.csv", "there is no folder 'none'"),
        ("route.csv -o out.txt", "end the name in .csv or .json"),
        ("route.csv --plot out.csv", "end a figure's name in"),
        ("route.csv --format crazyflie", "add -o FILE"),
        ("route.csv -o out.json --rate 5", "only to samples"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(capsys, arguments, cause):
    Path("bad.csv").write_text("0,0,1\n1,?,1\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["plan", *arguments.split()]) == 1
    output = capsys.readouterr()
    (line,) = output.err.splitlines()
    assert cause in line
    assert output.out == ""
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "flag", ["--max-speed=-1", "--max-speed=nan", "--max-tilt=30", "--rate=0", "--seed=-1"]
)
def test_a_bad_value_names_its_flag(capsys, flag):
    with pytest.raises(SystemExit, match="2"):
        main(["plan", "route.csv", flag])
    assert flag.split("=")[0] in capsys.readouterr().err


def test_a_refusal_says_when_the_limit_is_only_a_default(capsys):
    Path("fast.csv").write_text("x,y,z,vx,vy,vz\n0,0,1\n20,0,1,3,0,0\n40,0,1\n")
    assert main(["plan", "fast.csv"]) == 1
    assert re.search("waypoint 1.*speed.*--no-default-limits", capsys.readouterr().err)
    assert main(["plan", "fast.csv", "--max-speed", "2.5"]) == 1
    assert "default" not in capsys.readouterr().err


def test_the_search_budget_reaches_the_planner(capsys):
    Path("sealed.yaml").write_text(
        "waypoints: [[0, 0, 1], [4, 0, 1]]\n"
        "bounds: {lower: [0, 0, 1], upper: [4, 1, 1]}\n"
        "obstacles: [{type: grid, cells: ['..#.', '..#.'], resolution: 1}]"
    )
    for flags, spent in (("--search-samples=40", "40 samples"), ("--search-time=0.02", "0.02 s")):
        assert main(["plan", "sealed.yaml", flags]) == 1
        assert f"was found in {spent}" in capsys.readouterr().err
