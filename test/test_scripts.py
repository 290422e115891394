"""The promises of scripts/env: cached, redone when an input changes, and safe to interrupt."""

import json
import runpy
import threading
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def cached(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return runpy.run_path(str(ROOT / "scripts" / "environment" / "steps.py"))["cached"]


def test_a_step_runs_again_only_when_an_input_changes(cached, tmp_path):
    source, built = tmp_path / "source", []
    for text in ("one", "one", "two", "one"):
        source.write_text(text)
        cached("step", [source], built.append)
    assert len(built) == len(set(built)) == 2


def test_an_interrupted_step_starts_afresh(cached):
    def interrupted(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached("step", [], interrupted)
    folder = cached("step", [], lambda folder: (folder / "whole").touch())
    assert [file.name for file in folder.glob("[!.]*")] == ["whole"]


def test_runs_at_the_same_time_share_one_build(cached):
    built = []

    def slowly(folder):
        built.append(folder)
        time.sleep(0.1)

    runs = [threading.Thread(target=cached, args=("step", [], slowly)) for _ in range(3)]
    for run in runs:
        run.start()
    for run in runs:
        run.join()
    assert len(built) == 1


def test_the_messages_have_the_fields_of_each_release(px4_release, px4_definitions):
    reference = ROOT.parent / "shared" / "px4-wire.json"
    if not reference.exists():
        pytest.skip("needs the field lists of px4_msgs beside the repository")
    expected = json.loads(reference.read_text())["releases"][px4_release]["messages"]
    assert set(px4_definitions) == set(expected)
    for name, (fields, constants) in px4_definitions.items():
        assert [[kind, field] for field, kind in fields.items()] == expected[name]["fields"]
        assert constants.pop("MESSAGE_VERSION", None) == expected[name]["message_version"]
        assert constants == expected[name]["constants"]
