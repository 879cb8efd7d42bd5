"""The published searches, on one core. A weak opponent would make a cheap verdict."""

import pandas as pd
import pytest
from oracles import PESPLIB, outside

import pespbench as pb

pytestmark = pytest.mark.speed
# Those on Erding and regional are what LinTim's own programs reach.
TARGETS = {
    "modulo-simplex": {"R1L1": 40e6, "Erding": 324_505, "regional": 193_562, "BL1": float("inf")},
    "match": {"R1L1": 40e6, "Erding": 362_132, "regional": 160_872, "BL1": float("inf")},
}


def library(name):
    return pb.load(outside("pesplib", f"{name}.txt") if name in PESPLIB else outside("timpasslib", name))


@pytest.mark.parametrize(("search", "name"), [(search, name) for search, own in TARGETS.items() for name in own])
def test_a_minute(benchmark, measured, search, name):
    result = benchmark.pedantic(pb.solve, (library(name),), {"search": search, "time_limit": 60, "threads": 1})
    measured(objective=str(result.objective), seconds=result.seconds)
    assert result.objective <= TARGETS[search][name] and result.seconds > 55


def local_optimum(instance):
    """The simplex begins anew until it gains nothing, since another tree at the same bounds has other pivots."""
    options = {"search": "modulo-simplex:restarts=false", "time_limit": 60}
    result = pb.solve(instance, **options)
    while (again := pb.solve(instance, start=result.timetable, **options)).objective < result.objective:
        result = again
    return result


def test_two_searches_leave_the_local_optima_of_the_simplex(benchmark, measured):
    def ratios(instance):
        stuck = local_optimum(instance)
        return {
            name: pb.solve(instance, search=f"{name}:restarts=false", start=stuck.timetable, time_limit=3).objective
            / stuck.objective
            for name in ("tropical", "delay-cut")
        }

    found = benchmark.pedantic(lambda: pd.DataFrame([ratios(library(name)) for name in PESPLIB]))
    measured(improved=(found < 1).sum().to_dict(), median=found.median().to_dict())
    assert ((found < 1).mean() > 0.5).all()
