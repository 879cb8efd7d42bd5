import pytest
from oracles import optimum, small_instance

from pespbench import check, solve
from pespbench.core.registry import BASES, CUTS
from pespbench.solving.process.in_process import solve_in_process

# On instances this small, that one heuristic of HiGHS takes a quarter of the time.
HIGHS = {"solver": "highs:mip_heuristic_run_feasibility_jump=false"}
METHODS = [
    *({"basis": name} | HIGHS for name in BASES.summaries()),
    *({"cuts": name, "formulation": kind} | HIGHS for name in CUTS.summaries() for kind in ("cycle", "arc")),
    {"basis": "mst-heavy"},
    {"formulation": "arc"},
    {"formulation": "arc", "solver": "cbc"},
    {"basis": "mst-span", "cuts": "cycle,change-cycle,flip", "solver": "cbc"},
    {"basis": "narrow", "solver": "native"},
    {"threads": 2},
    {"only": "bound"},
]


@pytest.mark.parametrize("method", METHODS, ids=lambda method: "-".join(map(str, method.values())).split(":")[0])
def test_every_method_agrees_with_brute_force(method):
    for seed in range(200):
        # over the methods, each instance is solved both with and without reduction
        instance, reduce = small_instance(seed), (seed // 12 + METHODS.index(method)) % 2 == 0
        run = solve_in_process if seed % 20 else solve  # a process costs more than such a solve
        best, result = optimum(instance), run(instance, reduce=reduce, seed=seed, time_limit=120, **method)
        assert (result.status, result.ending) == ("infeasible" if best is None else "optimal", "finished"), (
            seed,
            result.message,
        )
        if best is not None:
            checked = check(instance, result.timetable)
            assert checked.feasible and checked.objective == result.objective == pytest.approx(best), seed
            assert (
                max(result.lp_bound or 0, result.root_bound or 0, *(b or 0 for *_, b in result.history)) <= best + 1e-6
            )
