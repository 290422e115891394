import os
import subprocess
import sys

import pytest

from splinetraj_ros.cli import plan
from splinetraj_ros.cli.main import COMMANDS, main


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_has_examples(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--help"])
    examples = capsys.readouterr().out.partition("examples:")[2]
    assert " ".join(["splinetraj", *command]) in examples


@pytest.mark.parametrize("words", [[], ["fly"], ["plan"], ["plan", "a.csv", "--max-sp", "1"]], ids=str)
def test_wrong_arguments_get_one_line(capsys, words):
    with pytest.raises(SystemExit, match="2"):
        main(words)
    (line,) = capsys.readouterr().err.splitlines()
    assert "--help" in line


def test_an_interrupt_is_quiet(capsys, monkeypatch):
    def interrupted(arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(plan, "run", interrupted)
    assert main(["plan", "a.csv"]) == 130
    assert capsys.readouterr().err == ""


def test_plan_loads_neither_ros_nor_matplotlib_and_survives_a_closed_pipe(tmp_path):
    route, out = tmp_path / "route.csv", tmp_path / "out.csv"
    route.write_text("0,0,1\n1,0,1\n")
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-X", "importtime", "-m", "splinetraj_ros.cli", "plan", route, "-o", out]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert result.returncode == 141
    assert out.exists()
    assert "splinetraj_ros.cli.plan_report" in result.stderr
    assert not any(word in result.stderr for word in ("matplotlib", "rclpy", "BrokenPipeError"))
