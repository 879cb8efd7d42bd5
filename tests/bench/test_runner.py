import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import psutil
import pytest
from oracles import ROOT
from waiting import is_gone, wait_for

from pespbench import basis_heuristic, fundamental_cycles, run_experiment, spanning_forest

SMOKE = "smoke.toml"
HOSTILE = """
import ctypes
from pespbench import basis_heuristic

@basis_heuristic("raises")
def raises(instance, rng):
    return 1 / 0

@basis_heuristic("segfaults")
def segfaults(instance, rng):
    ctypes.string_at(0)

@basis_heuristic("loops")
def loops(instance, rng):
    while True:
        pass

@basis_heuristic("eats")
def eats(instance, rng):
    meals = []
    while True:
        meals.append(b"x" * 2**24)
"""


def without_timings(folder):
    table = pd.read_csv(Path(folder, "results.csv"))
    return table.drop(columns=[name for name in table if name.endswith(("seconds", "integral"))])


@pytest.fixture
def scheduler(tmp_path_factory):
    """The address of a dask scheduler on loopback, whose two workers each have a folder of their own."""
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        cluster = stack.enter_context(LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None))
        for _ in range(2):
            command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
            command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
            worker = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path_factory.mktemp("worker"), stderr=subprocess.DEVNULL)
            )
            stack.callback(worker.kill)
        with Client(cluster) as client:
            client.wait_for_workers(2, timeout=120)
        yield cluster.scheduler_address


def test_smoke_gives_the_same_results_however_it_is_run(scheduler):
    Path(SMOKE).write_text((ROOT / "experiments" / SMOKE).read_text().replace("relax = 127", "relax = 138"))
    assert set(run_experiment(SMOKE, "one", jobs=1)["status"]) == {"optimal"}
    run_experiment(SMOKE, "two", jobs=2)
    run_experiment(SMOKE, "dask", dask=scheduler)

    with subprocess.Popen([sys.executable, "-m", "pespbench", "run", SMOKE, "--jobs", "2", "--out", "killed"]) as sweep:
        wait_for(lambda: len(list(Path("killed/runs").glob("*.json"))) >= 6)
        children = psutil.Process(sweep.pid).children(recursive=True)
        sweep.kill()
    wait_for(lambda: all(map(is_gone, children)), 10)
    stored = {path: path.read_bytes() for path in Path("killed/runs").glob("*.json")}
    run_experiment(SMOKE, "killed", jobs=2)

    expected = without_timings("one")
    assert children and len(stored) < len(expected) >= 12
    assert all(path.read_bytes() == content for path, content in stored.items())
    for folder in ("two", "dask", "killed"):
        pd.testing.assert_frame_equal(without_timings(folder), expected)


@pytest.mark.usefixtures("compiled")
def test_a_hostile_plugin_loses_only_its_own_run():
    Path("hostile.py").write_text(HOSTILE)
    endings = {
        "raises": "error",
        "segfaults": "crashed",
        "mst-span": "finished",
        "loops": "time-limit",
        "eats": "memory-limit",
        "bfs": "finished",
    }
    sweep = {
        "instances": "grid:rows=3",
        "plugins": "hostile.py",
        "basis": list(endings),
        "time_limit": 5,
        "memory_limit": 600,
    }
    results = run_experiment(sweep, "out", jobs=2).set_index("basis")
    assert results["ending"].to_dict() == endings
    assert "hostile.py, line 7: ZeroDivisionError" in results.at["raises", "message"]


def test_plugins_of_every_origin_reach_dask_workers(scheduler):
    body = "(lambda instance, rng: p.fundamental_cycles(instance, p.spanning_forest(instance, instance.span)))"
    Path("helper.py").write_text(f"import pespbench as p\nheuristic = {body}\n")
    Path("in_file.py").write_text(
        "import helper, pespbench\npespbench.basis_heuristic('file')(lambda i, rng: helper.heuristic(i, rng))"
    )
    Path("site/extra-1.dist-info").mkdir(parents=True)
    Path("site/extra-1.dist-info/METADATA").write_text("Name: extra\nVersion: 1\n")
    Path("site/extra-1.dist-info/entry_points.txt").write_text("[pespbench.plugins]\nextra = extra\n")
    Path("site/extra.py").write_text(f"import pespbench as p\np.basis_heuristic('installed'){body}\n")
    Path("e.toml").write_text('instances = "grid:rows=3"\nbasis = ["file", "installed"]\n')
    command = [
        sys.executable,
        "-m",
        "pespbench",
        "run",
        "e.toml",
        "--plugin",
        "in_file.py",
        "--dask",
        scheduler,
        "--out",
        "out",
    ]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": "site"}, check=True)
    assert without_timings("out")["status"].tolist() == ["optimal"] * 2

    basis_heuristic("decorated")(
        lambda instance, rng: fundamental_cycles(instance, spanning_forest(instance, instance.span))
    )
    assert (
        run_experiment({"instances": "grid:rows=3", "basis": "decorated"}, "more", dask=scheduler)["status"][0]
        == "optimal"
    )
