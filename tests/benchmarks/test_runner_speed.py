import json
import subprocess
import sys
from pathlib import Path

import pytest
from oracles import ROOT
from scipy.stats import gmean
from timing import command, timed

from pespbench import run_experiment
from pespbench.bench.experiment import read_experiment

pytestmark = [pytest.mark.speed, pytest.mark.usefixtures("compiled")]


def test_two_jobs_beside_one(benchmark, measured):
    smoke = ROOT / "experiments" / "smoke.toml"

    def pair(turn):
        return [timed(command, "run", smoke, "--jobs", jobs, "--out", f"{turn}-{jobs}")[0] for jobs in (1, 2)]

    one, two = benchmark.pedantic(lambda: gmean([pair(turn) for turn in range(3)]))
    measured(one=one, two=two, ratio=one / two)
    assert one >= 1.7 * two


def test_what_the_runner_adds_to_a_run(benchmark, measured):
    sweep = {"instances": "berlin", "basis": "mst-span", "stop_after": "basis", "seed": range(300)}
    seconds, results = benchmark.pedantic(timed, (run_experiment, sweep, "out"), {"jobs": 1})
    measured(milliseconds_a_run=1000 * seconds / len(results))
    assert seconds / len(results) < 0.05


def test_resuming_10000_runs(benchmark, measured):
    sweep = 'instances = "berlin"\nbasis = "mst-span"\nstop_after = "basis"\nseed = {}\n'
    Path("e.toml").write_text(sweep.format(0))
    run_experiment("e.toml", "out")
    record = json.loads(next(Path("out/runs").iterdir()).read_text())
    Path("e.toml").write_text(sweep.format(list(range(10_000))))
    for run in read_experiment("e.toml").runs:
        Path(f"out/runs/{run.key}.json").write_text(
            json.dumps(record | {"key": run.key, "settings": run.strategy.as_dict()})
        )
    seconds, summary = benchmark.pedantic(timed, (command, "run", "e.toml", "--out", "out"))
    measured(seconds=seconds)
    assert summary["runs"] == 10_000 and seconds < 10


def test_quick_reproduces_every_table(benchmark, measured):
    seconds, sheets = benchmark.pedantic(timed, (command, "reproduce", "--quick"))
    measured(seconds=seconds)
    assert {f"table{k}" for k in range(1, 7)} | {"overview"} <= {sheet["name"] for sheet in sheets} and seconds < 150


def test_help(benchmark, measured):
    benchmark.pedantic(
        subprocess.run,
        ([sys.executable, "-m", "pespbench", "--help"],),
        {"capture_output": True, "check": True},
        rounds=10,
    )
    measured(seconds=benchmark.stats["median"])
    assert benchmark.stats["median"] < 0.3
