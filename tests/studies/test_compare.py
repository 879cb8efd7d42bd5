import json
from collections import Counter
from pathlib import Path

import pytest
from oracles import SHARED, outside

import pespbench as pb
from pespbench.bench.experiment import read_experiment
from pespbench.bench.instance_lookup import InstanceLookup
from pespbench.bench.paired_design import options_of, paired_design
from pespbench.bench.suites import listed_records, read_suite
from pespbench.presolve.exact import shuffled

TINY = [f"grid:rows=3:columns=4:seed={seed}" for seed in range(4)]
PLUGIN = """
import time
import pespbench as pb

@pb.basis_heuristic("busy<b>")
def busy(instance, rng):
    end = time.process_time() + 0.4  # A sleep would get no verdict on a loaded machine.
    while time.process_time() < end:
        pass
    return pb.cycle_basis(instance, "mst-heavy").cycles

@pb.basis_heuristic("broken")
def broken(instance, rng):
    return 1 / 0
"""


def suite(name):
    return read_suite(name, InstanceLookup([SHARED / "pesplib"]))


@pytest.mark.usefixtures("compiled")
def test_a_verdict_a_report_and_resuming(cli):
    Path("mine.py").write_text(PLUGIN)
    words = ["compare", "busy<b>", "broken", "--plugin", "mine.py", "--suite", *TINY, "--seeds", 1, "--out", "out"]
    found = cli(*words, "--json").json
    assert (found["baseline"], found["baseline_solved"]) == ("mst-heavy", 4)
    assert [(one["method"], one["runs"], one["solved"], one["verdict"]) for one in found["methods"]] == [
        ("busy<b>", 4, 4, "slower"),
        ("broken", 4, 0, "incomparable"),
    ]
    assert all(len(one[f"{name}_interval"]) == 2 for one in found["methods"] for name in ("seconds", "nodes"))
    page = Path("out/report.html").read_text("utf-8")
    assert page.index("busy&lt;b&gt; is slower than mst-heavy") < page.index("<img") < page.index("<table")
    assert "busy<b>" not in page and "ZeroDivisionError" in page and r"\toprule" in page
    again = cli(*words)
    assert "0 runs to do, 12 already stored" in again.err and "broken and mst-heavy are incomparable" in again.out


def test_runs_are_paired_and_take_turns():
    runs = paired_design(suite("quick"), ["mst-span", "cuts=flip"], None, 2, {"solver": "cbc"}).runs
    turns = [runs[k : k + 3] for k in range(0, len(runs), 3)]
    assert len(turns) == 32 and all(run.strategy.shuffle and run.strategy.solver_name == "cbc" for run in runs)
    assert all(len({(run.instance.name, run.strategy.seed) for run in turn}) == 1 for turn in turns)
    assert len({json.dumps(turn[0].strategy.as_dict() | {"seed": 0}) for turn in turns}) == 3


def test_a_seed_permutes_the_instance_and_keeps_its_optimum():
    instance = pb.load(TINY[0])
    orders = [shuffled(pb.reduce(instance), seed).instance.activity_ids for seed in (0, 0, 1)]
    assert orders[0] == orders[1] != orders[2] and sorted(orders[2]) == sorted(instance.activity_ids)
    assert len({pb.solve(instance, basis="bfs", shuffle=seed > 0, seed=seed).objective for seed in range(3)}) == 1


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("swap:moves=500", {"basis": "swap:moves=500"}),
        ("cuts=cycle,change-cycle", {"cuts": "cycle,change-cycle"}),
        ("mst-span cuts=flip max-cuts=50", {"basis": "mst-span", "cuts": "flip", "max_cuts": 50}),
        ("cuts=flip,solver=cbc", {"cuts": "flip", "solver": "cbc"}),
        ("flip", {"cuts": "flip"}),
    ],
)
def test_how_a_method_is_written(method, options):
    assert options_of(method) == options


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["mst-spam"], "did you mean 'mst-span'"),
        (["mst-heavy"], "differs from the baseline"),
        (["cutz=flip"], "did you mean 'cuts'"),
        (["bfs", "--suite", "standrad"], "did you mean 'standard'"),
        (["bfs", "--suite", "pesplib"], "--data"),
        (["bfs", "--seeds", "0"], "from 1 to"),
        (["seed=3"], "sets seed itself"),
    ],
)
def test_bad_usage_runs_nothing(cli, words, cause):
    done = cli("compare", *words)
    assert done.status == 2 and cause in done.err and not list(Path().iterdir())


def test_the_suites_are_pinned_and_apart():
    quick, whole, *halves = map(suite, ("quick", "standard", "standard-tuning", "standard-testing"))
    assert (quick.sha256[:12], whole.sha256[:12]) == ("10de8a5c5385", "e91edfce8658")
    assert len({one.instance.digest for part in (quick, *halves) for one in part.members}) == 16 + 32
    for half in halves:
        assert Counter(one.family for one in half.members) == dict.fromkeys(("berlin", "lines", "grid", "hub"), 4)
        assert len({one.instance.period for one in half.members}) >= 5
    assert len(read_experiment({"suite": "standard-tuning", "basis": ["bfs", "auto"]}).runs) == 32


def test_the_suites_for_the_unproven():
    large, tuning, testing = map(suite, ("large", "large-tuning", "large-testing"))
    assert len(tuning.members) == len(testing.members) == 6 and large.unproven
    assert min(one.instance.n_activities for one in large.members) > 2000
    outside("pesplib")
    assert len(listed_records(suite("pesplib-whole"))) == 22


@pytest.mark.filterwarnings("error")
def test_the_suite_with_own_periods():
    whole = suite("multi-period")
    assert Counter(one.family for one in whole.members) == dict.fromkeys(("lines", "grid", "hub"), 4)
    assert whole.sha256[:12] == "966703168eab" and all(one.instance.event_periods for one in whole.members)


def test_pesplib_is_made_from_the_users_own_copy():
    Path("R1L1.txt").write_text(outside("pesplib", "R1L1.txt").read_text().replace("; 17; 18; ", "; 17; 19; ", 1))
    with pytest.raises(pb.InputError, match="your copy of R1L1 is not"):
        read_suite("pesplib", InstanceLookup([Path()]))


@pytest.mark.parametrize("solver", ["highs", "cbc", "native"])
def test_every_solver_counts_nodes(solver):
    hard, easy = (
        pb.solve(pb.load(name), basis="bfs", solver=solver) for name in ("hub:lines=6", "grid:rows=2:columns=2")
    )
    assert hard.nodes > easy.nodes == 1


def test_a_plugins_cuts_reach_the_native_root_and_tree():
    calls = Path("calls").absolute()

    @pb.cut_family("total-slack")
    def total_slack(instance, slack, cycles):
        with calls.open("a") as file:
            file.write(".")
        for cycle in cycles:
            miss = sum(sign * instance.lower[a] for a, sign in cycle) % instance.period
            yield pb.Cut({a: 1 for a, _ in cycle}, at_least=min(miss, instance.period - miss))

    instance, options = pb.load(TINY[1]), {"solver": "native", "cuts": "total-slack"}
    root = pb.solve(instance, stop_after="root", **options)
    at_root = calls.stat().st_size
    whole = pb.solve(instance, **options)
    assert root.cuts_by_family["total-slack"] > 0 and 0 < root.root_bound <= whole.objective
    assert whole.objective == pb.solve(instance, basis="mst-span").objective
    assert calls.stat().st_size >= 2 * at_root + whole.nodes - 1 > 2 * at_root
