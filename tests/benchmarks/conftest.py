"""Speed targets. Run them on an idle machine with `pytest -m speed -s`."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from benchmarks.peer import solved_in_turns
from benchmarks.records import keep_best_of_runs
from oracles import ROOT

RELEASE = "71e384f"
EARLIER_RELEASE = "57e5f88"


@pytest.fixture
def measured(benchmark, request):
    """Print figures, and keep them in pytest-benchmark's JSON."""

    def note(**figures):
        benchmark.extra_info.update(figures)
        print(
            f"\n{request.node.name}:",
            *(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in figures.items()),
        )

    return note


@pytest.fixture(autouse=True)
def keeps_records(tmp_path):
    """No benchmark throws away a timetable that beats the best known one."""
    yield
    keep_best_of_runs(tmp_path)


def code_of(commit, variable, tmp_path_factory):
    """A folder with that commit's code, from git. The `variable` may name one whose kernels are compiled."""
    if folder := os.environ.get(variable):
        return folder
    archive = subprocess.run(["git", "archive", commit, "pespbench", "experiments"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"commit {commit} is not at hand")
    subprocess.run(["tar", "-x"], cwd=(folder := tmp_path_factory.mktemp(commit)), input=archive.stdout, check=True)
    return str(folder)


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return code_of(RELEASE, "PESPBENCH_TEST_RELEASE", tmp_path_factory)


@pytest.fixture(scope="session")
def earlier_release(tmp_path_factory):
    return code_of(EARLIER_RELEASE, "PESPBENCH_TEST_EARLIER_RELEASE", tmp_path_factory)


@pytest.fixture
def cp_sat():
    """The objective and the bound that it has for an instance after 60 s on two cores."""
    line = [sys.executable, Path(__file__).with_name("cp_sat.py")]

    def run(instance):
        columns = [getattr(instance, name).tolist() for name in ("tail", "head", "lower", "upper", "weight")]
        given = json.dumps([instance.periods.tolist(), list(zip(*columns, strict=True))])
        output = subprocess.check_output(line, input=given, text=True)
        return map(float, output.split())

    return run


@pytest.fixture
def in_turns(release):
    return partial(solved_in_turns, release)
