"""Events with their own periods."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import campaign
import pytest
from oracles import outside
from timing import command

from pespbench import load

pytestmark = [pytest.mark.speed, pytest.mark.usefixtures("compiled")]
SMALL = ["toy_2-EPESP-1.0", "grid-EPESP-0.3", "grid-EPESP-1.0", "regional-EPESP-0.3", "regional-EPESP-1.0"]


def test_2000_instances_agree_with_enumeration(benchmark, measured):
    faults = partial(campaign.multi_period_faults, methods=campaign.METHODS)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as workers:
        found = benchmark.pedantic(lambda: [fault for some in workers.map(faults, range(2000)) for fault in some])
    measured(solves=2000 * len(campaign.METHODS), faults=len(found))
    assert found == []


@pytest.mark.parametrize("name", [*SMALL, "Schweiz_Fernverkehr-EPESP-0.3"])
def test_beside_cp_sat(benchmark, measured, cp_sat, name):
    ours = benchmark.pedantic(command, ("solve", folder := outside("multi-period", name)))
    objective, bound = cp_sat(load(folder))
    measured(**{key: str(ours[key]) for key in ("objective", "lower_bound", "seconds")}, cp_sat=f"{objective}/{bound}")
    assert ours["objective"] <= objective * (1 + 1e-12) and ours["lower_bound"] >= bound * (1 - 1e-12)
    assert ours["status"] == "optimal" or name not in SMALL


@pytest.mark.parametrize("name", ["Schweiz_Fernverkehr-EPESP-1.0", "Stuttgart-EPESP-0.3"])
def test_the_large_ones_get_a_timetable_and_a_bound(benchmark, measured, name):
    folder = outside("multi-period", name)
    ours = benchmark.pedantic(command, ("solve", folder, "--out", "times.txt"))
    measured(objective=str(ours["objective"]), bound=str(ours["lower_bound"]))
    assert command("check", folder, "times.txt")["objective"] == ours["objective"] >= ours["lower_bound"] > 0
