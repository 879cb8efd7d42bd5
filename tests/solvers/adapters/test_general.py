"""The general solvers, each on its real package."""

import sys
from pathlib import Path

import campaign
import numpy as np
import pytest
from oracles import optimum, small_instance

import pespbench as pb
from pespbench.cuts.families import flip
from pespbench.solving import general_solvers

pytestmark = pytest.mark.usefixtures("compiled")
GENERAL = ["highs", "cbc", "scip", "gurobi", "cpsat"]
WITH_CALLBACKS = ["cbc", "scip", "gurobi"]
HUB = pb.load("hub:lines=5:changes=16")
HUB_OPTIMUM = 59676
HARD = pb.load("lines:lines=8:stops=6:changes=90")
HARDER = pb.load("lines:lines=10:stops=6:changes=150")


@pytest.mark.parametrize("seed", range(6))
def test_they_agree_with_enumeration(seed):
    assert campaign.faults(seed, campaign.TREE_METHODS + campaign.CP_SAT_METHODS) == []
    assert campaign.multi_period_faults(seed, campaign.TREE_METHODS + campaign.CP_SAT_METHODS, pb.solve) == []


@pytest.mark.parametrize("solver", GENERAL)
def test_the_tuned_recipe_keeps_the_optimum(solver):
    assert pb.solve(HUB, solver=solver, recipe="tuned").lower_bound == HUB_OPTIMUM
    for seed in range(15):
        result = pb.solve(small_instance(seed), solver=solver, recipe="tuned")
        assert result.objective == result.lower_bound == pytest.approx(optimum(small_instance(seed)))


@pytest.mark.parametrize("solver", GENERAL)
def test_limit_start_nodes_history_and_log(solver):
    hard = HARDER if solver == "gurobi" else HARD  # On a fast machine it proves the other one within the limit.
    start = pb.solve(hard, search="anneal", moves=100_000)
    result = pb.solve(hard, basis="mst-span", solver=solver, start=start.timetable, time_limit=2, solver_log="a/log")
    assert (result.status, result.ending, result.message) == ("feasible", "time-limit", "")
    assert result.objective <= start.objective and result.seconds < 2.5 and result.nodes >= 1
    assert result.lower_bound > result.root_bound and len({bound for *_, bound in result.history}) > 2
    assert result.cpu_seconds < 1.2 * result.seconds
    sign = {"highs": "B&B Tree", "cbc": "Nodes", "scip": "dualbound", "gurobi": "Expl Unexpl", "cpsat": "#Bound"}
    assert sign[solver] in Path("a/log").read_text("utf-8")


@pytest.mark.parametrize("solver", GENERAL)
def test_a_seed_repeats(solver):
    first, again = (pb.solve(HUB, basis="mst-span", solver=solver, seed=3) for _ in range(2))
    assert (first.objective, first.nodes, first.timetable) == (HUB_OPTIMUM, again.nodes, again.timetable)


@pytest.mark.parametrize(
    "solver",
    [
        "highs:mip_rel_gap=0.9",
        "cbc:ratioGap=0.9",
        "scip:limits/gap=9",
        "gurobi:MIPGap=0.9",
        "cpsat:relative_gap_limit=0.9",
        "cbc:maxNodes=0",
        "scip:limits/nodes=1",
    ],
)
def test_a_solver_that_stops_at_its_own_limit_has_proven_nothing(solver):
    instance = pb.load("hub:lines=7:changes=30")
    best = pb.solve(instance)
    result = pb.solve(instance, solver=solver, basis="mst-span", start=best.timetable)
    assert (result.status, result.ending) == ("feasible", "finished") and "stopped without a proof" in result.message
    assert result.lower_bound < best.objective


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        ("highs:mip_rel_gapp=0.1", "did you mean 'mip_rel_gap'"),
        ("highs:mip_rel_gap=-1", "cannot be -1"),
        ("highs:objective_bound=5", "invalid"),
        ("cbc:ratiogapp=0.1", "did you mean 'ratioGap'"),
        ("cbc:cutsOnOff=perhaps", "must be one of"),
        ("scip:limits/gapp=0.1", "did you mean 'limits/gap'"),
        ("scip:limits/nodes=1.5", "cannot be 1.5"),
        ("gurobi:MIPGapp=0.1", "did you mean 'MIPGap'"),
        ("gurobi:Threads=-5", "must be a whole number"),
        ("cpsat:num_worker=1", "did you mean 'num_workers'"),
        ("cpsat:num_workers=many", "cannot be 'many'"),
        ("native:speed=1", "unknown parameter 'speed'"),
    ],
)
def test_a_bad_parameter_is_refused_before_any_run(solver, cause):
    with pytest.raises(pb.InputError, match=cause):
        pb.run_experiment({"instances": "grid:rows=3", "solver": ["highs", solver]}, "out")
    assert not Path("out").exists()


@pytest.mark.parametrize("solver", WITH_CALLBACKS)
def test_a_plugins_cuts_reach_the_tree(solver):
    pb.cut_family("mine")(lambda instance, slack, cycles: list(flip(instance, slack, cycles)))
    options = {"solver": solver, "basis": "bfs", "cuts": "mine", "cuts_at": "tree", "cut_seconds": 0}
    result = pb.solve(HUB, **options)
    assert result.lower_bound == HUB_OPTIMUM and result.rounds[-1][0] == 0 < result.cuts_by_family["mine"]
    assert pb.solve(HUB, max_cuts=3, **options).cuts == 3


@pytest.mark.parametrize("solver", WITH_CALLBACKS)
def test_an_error_in_the_tree_is_the_familys(solver):
    pb.cut_family("broken")(lambda instance, slack, cycles: 1 / 0)
    with pytest.raises(pb.InputError, match=r"cut family 'broken'.*ZeroDivisionError"):
        pb.solve(HUB, solver=solver, basis="bfs", cuts="broken", cuts_at="tree", cut_seconds=0)


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_cuts_in_a_tree_without_a_callback_are_refused(solver):
    with pytest.raises(pb.InputError, match="no callback for cuts"):
        pb.solve(HUB, solver=solver, cuts="flip", cuts_at="tree")


def test_a_missing_package_is_named(cli, monkeypatch):
    monkeypatch.setattr(general_solvers, "find_spec", lambda name: None if name == "ortools" else sys)
    done = cli("compare", "solver=cpsat", "--out", "out")
    assert (done.status, done.err.count("\n")) == (2, 1) and "pip install ortools" in done.err
    solvers = cli("list", "--json").json["solvers"]
    assert [name for name, text in solvers.items() if "NOT INSTALLED" in text] == ["cpsat"]


def test_gurobis_licence_is_checked_first(cli, monkeypatch):
    done = cli("solve", "lines:lines=30:stops=10:changes=900", "--solver", "gurobi", "--time-limit", 1)
    if done.status == 2:  # with a full licence it runs
        assert done.err.count("\n") == 1 and "too large for this Gurobi licence" in done.err
    Path("expired.lic").write_text("TYPE=NODE\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", "expired.lic")
    done = cli("solve", "grid:rows=3", "--solver", "gurobi")
    assert (done.status, done.err.count("\n")) == (2, 1) and "no valid licence" in done.err


def test_flags_override_a_recipe():
    paper = pb.solve(HUB, recipe="paper", stop_after="root")
    assert (paper.basis, list(paper.cuts_by_family)) == ("mst-span", ["cycle", "change-cycle"])
    changed = pb.solve(HUB, recipe="paper", basis="bfs", max_cuts=5, stop_after="root")
    assert (changed.basis, changed.cuts) == ("bfs", 5)
    assert pb.solve(HUB, recipe="tuned", solver="scip", cuts="none").cuts == 0


def test_a_log_overwrites_only_a_log():
    Path("notes.txt").write_text("mine")
    with pytest.raises(pb.InputError, match="is not a solver log"):
        pb.solve(HUB, solver_log="notes.txt")
    assert Path("notes.txt").read_text() == "mine"
    for _ in range(2):
        pb.solve(HUB, solver_log="{instance}.log")
    assert next(Path().glob("*.log")).read_text().count(f"objective         {HUB_OPTIMUM}") == 1


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
def test_a_recipes_model_as_mps_has_the_optimum(cli, recipe):
    import pyscipopt

    assert cli("convert", "hub:lines=5:changes=16", "model.mps", "--recipe", recipe).status == 0
    model = pyscipopt.Model()
    model.readProblem("model.mps")
    assert model.getNConss() > len(pb.cycle_basis(HUB, "bfs").cycles)
    model.optimize()
    assert np.isclose(model.getObjVal(), HUB_OPTIMUM)


@pytest.mark.parametrize(
    "solver",
    [
        "cpsat:fix_variables_to_their_hinted_value=true",
        "highs:user_objective_scale=1",
        "highs:user_bound_scale=1",
        "highs:mip_feasibility_tolerance=0.4",
        "scip:numerics/feastol=0.001",
        "gurobi:IntFeasTol=0.1",
    ],
)
def test_a_parameter_that_changes_the_problem_or_its_scale_yields_no_proof(solver):
    start = pb.solve(HUB, search="anneal", moves=0)
    result = pb.solve(HUB, basis="mst-span", solver=solver, start=start.timetable, time_limit=5)
    assert "so no bound is taken" in result.summary()
    assert result.status == "feasible" and result.lower_bound < HUB_OPTIMUM <= result.objective


def test_a_gurobi_env_in_the_working_folder_is_ignored_and_named():
    Path("gurobi.env").write_text("Cutoff 100\n")
    result = pb.solve(HUB, basis="mst-span", solver="gurobi")
    assert result.lower_bound == HUB_OPTIMUM and "gurobi.env are ignored" in result.summary()
