"""A few of the benchmark's flights, so that it keeps working."""

import runpy
from pathlib import Path

import pytest

BENCHMARK = runpy.run_path(str(Path(__file__).resolve().parents[3] / "benchmarks" / "faults.py"))


@pytest.mark.parametrize("seed", range(0, 400, BENCHMARK["VEHICLES"]))
def test_a_flight_with_random_faults_breaks_no_rule(seed):
    outcome = BENCHMARK["fly"](seed)
    assert not outcome.broken, outcome
