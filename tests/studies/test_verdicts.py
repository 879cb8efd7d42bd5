"""Comparisons that could mislead, each with the verdict that is right."""

import json
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from oracles import outside

import pespbench as pb
from pespbench.support.machine import granted_cores

pytestmark = pytest.mark.usefixtures("compiled")
LARGE = [f"lines:lines=16:stops=8:changes=260:seed={seed}" for seed in range(2)]
TINY = [f"grid:rows=3:columns=4:seed={seed}" for seed in range(4)]
SLOW = ["hub:lines=8:changes=40", "hub:lines=8:changes=40:seed=1"]


def tree(instance, rng):
    return pb.cycle_basis(instance, "mst-heavy").cycles


def slow_baseline():
    @pb.basis_heuristic("slow")
    def slow(instance, rng):
        end = time.process_time() + 0.3  # A sleep would get no verdict on a loaded machine.
        while time.process_time() < end:
            pass
        return tree(instance, rng)

    return {"baseline": "slow", "suite": TINY, "seeds": 1, "stop_after": "basis"}


def test_a_search_is_judged_by_its_objective():
    pb.search_method("idle")(lambda instance, times, rng, budget: iter([times]))
    found = pb.compare("search=anneal", baseline="search=idle", suite=LARGE, seeds=2, time_limit=0.3, out="out")
    anneal = found.methods[0]
    assert (found.measure, anneal.verdict) == ("objective", "better") and anneal.measures["objective"]["ratio"] < 0.6
    assert "is better than search=idle: it reaches 0." in str(found) and "times the time" not in str(found)
    assert "Primal integral" in Path("out/report.html").read_text("utf-8")
    assert Path("out/figures/objective-over-time.pdf").exists()


@pytest.mark.figures
def test_cuts_are_credited_with_their_bound(cli):
    words = ["compare", "cuts=flip", "cuts=cycle", "--baseline", "cuts=none", "--stop-after", "root", "--out", "out"]
    words += ["--suite", *LARGE, "--seeds", 2, "--max-cuts", 100]
    assert cli(*words).out.count("Its bound is better") == 2
    assert "Root bound %" in Path("out/tables/roots.md").read_text()
    found = cli(*words, "--measure", "bound", "--json").json
    assert found["measure"] == "bound" and found["methods"][0]["method"] == "cuts=flip"
    for method in found["methods"]:
        assert method["verdict"] == "better" and {"ratio", "interval", "verdict", "p_value"} <= {
            *method["measures"]["bound"]
        }
    assert "HiGHS 1.15" in next(
        line for line in Path("out/tables/verdicts.tex").read_text().splitlines() if "caption" in line
    )
    assert {"gap-closed-by-cuts", "gap-closed-by-seconds"} <= {path.stem for path in Path("out/figures").iterdir()}
    for path in Path("out/figures").glob("*.pdf"):
        assert b"Type3" not in path.read_bytes() and b"/MediaBox [ 0 0 244.8 " in path.read_bytes()
        assert "limit 60 s" in path.with_suffix(".svg").read_text("utf-8")


def test_our_check_of_a_plugins_cuts_is_not_on_its_clock():
    pb.cut_family("nothing")(lambda instance, slack, cycles: ())
    result = pb.solve(pb.load(LARGE[0]), cuts="nothing", stop_after="root")
    assert set(result.phase_seconds) == {"reduce", "basis", "model", "cuts"}
    assert result.seconds < sum(result.phase_seconds.values()) + 0.1


def test_a_method_that_gives_up_early_is_charged_the_common_limit():
    found = pb.compare("time_limit=0.01", baseline="bfs", basis="bfs", suite=SLOW, seeds=1, time_limit=1).methods[0]
    assert found.solved == 0 and found.verdict != "faster" and found.seconds_ratio >= 1
    assert "is charged the common limit of 1 s" in found.sentence("bfs")


def test_a_longer_limit_wins_nothing():
    pb.search_method("late")(
        lambda instance, times, rng, budget: iter([pb.good_times(instance, rng, 20)] if budget.seconds_left > 5 else [])
    )
    found = pb.compare("time_limit=10", baseline="search=late", search="late", suite=LARGE, seeds=2, time_limit=1)
    assert found.methods[0].verdict == "incomparable" and "it had 10 s" in str(found)


def test_more_moves_win_nothing():
    found = pb.compare("moves=200000", baseline="moves=100", search="anneal", suite=LARGE, seeds=2).methods[0]
    assert (found.verdict, found.reason) == ("incomparable", "it had more moves than the baseline's 100")


def test_a_search_that_does_not_count_its_moves_wins_nothing():
    @pb.search_method("uncounted")
    def uncounted(instance, times, rng, budget):
        time.sleep(0.5)
        yield pb.good_times(instance, rng)

    found = pb.compare("search=uncounted", baseline="search=anneal", moves=10, suite=LARGE, seeds=2).methods[0]
    assert found.verdict == "incomparable" and "times as long for its moves" in found.reason


def test_a_solver_that_gives_up_has_not_hit_the_limit():
    pb.solver("quits")(lambda instance, run: None)
    found = pb.compare("solver=quits", baseline="solver=native", suite=TINY, seeds=1, time_limit=9)
    assert found.methods[0].verdict == "incomparable" and "hit the limit" not in str(found)
    assert "4 of its 4 runs stopped without a proof, before their limit" in str(found)


def test_crashes_are_counted_once_in_the_sentence():
    @pb.basis_heuristic("fragile")
    def fragile(instance, rng):
        assert instance.name != pb.load(TINY[0]).name
        return pb.cycle_basis(instance, "mst-heavy", seed=0).cycles

    sentence = str(pb.compare("fragile", suite=TINY, seeds=1, solver="native"))
    assert "1 of its 4 runs failed" in sentence and "Its bound" not in sentence and "Its objective" not in sentence


def test_another_problem_or_an_earlier_stop_is_incomparable():
    suite = ["lines:lines=4:stops=5:changes=24:period=20"]
    found = pb.compare("stop_after=root", "relax=20", "focus=50", "mst-span", suite=suite, seeds=2, solver="native")
    assert found.methods[0].method == "mst-span" and found.methods[0].reason is None
    assert {one.method: (one.verdict, one.reason.split(";")[0]) for one in found.methods[1:]} == {
        "stop_after=root": ("incomparable", "it stops after the root, and the baseline at the end"),
        "relax=20": ("incomparable", "it solves another problem (relax=20, against the whole instance)"),
        "focus=50": ("incomparable", "it solves another problem (focus=50, against the whole instance)"),
    }
    assert all(one.seconds_ratio > 0 for one in found.methods)


def test_a_heuristic_that_is_entered_as_a_solver_is_judged_by_its_objective():
    pb.solver("hasty")(lambda instance, run: run.offer(pb.good_times(instance, np.random.default_rng(0), 5)))
    found = pb.compare("solver=hasty", baseline="solver=native", suite=TINY, seeds=1, time_limit=9)
    assert found.measure == "objective" and "slower" not in str(found)


def test_a_baseline_that_is_killed_before_it_gives_anything_loses_nothing():
    @pb.search_method("late")
    def late(instance, times, rng, budget):
        time.sleep(budget.seconds_left + 0.2)
        yield pb.good_times(instance, rng)

    found = pb.compare("search=anneal", baseline="search=late", suite=LARGE, seeds=2, time_limit=0.3).methods[0]
    assert found.verdict == "incomparable" and "the baseline was killed before it gave anything" in found.reason


def test_a_search_that_ends_by_itself_is_said_to_have_used_little_time():
    pb.search_method("once")(lambda instance, times, rng, budget: iter([pb.good_times(instance, rng, 5)]))
    found = pb.compare("search=anneal", baseline="search=once", suite=LARGE, seeds=1, time_limit=0.6)
    assert "The baseline used little of its time: 2 of its 2 runs ended by themselves" in str(found)


def test_a_root_without_cuts_wins_nothing_by_its_speed():
    @pb.cut_family("thorough")
    def thorough(instance, slack, cycles):
        time.sleep(0.05)
        return ()

    options = {"suite": [f"hub:lines=6:changes=30:seed={seed}" for seed in range(4)], "seeds": 1, "stop_after": "root"}
    found = pb.compare("cuts=none", baseline="cuts=flip,thorough", max_cuts=100, **options).methods[0]
    assert found.verdict == "incomparable" and "only by having a worse bound" in found.reason


def test_a_template_or_the_output_of_its_own_program_is_no_work_kept_between_runs():
    Path("template.txt").write_text("1")

    @pb.basis_heuristic("tidy")
    def tidy(instance, rng):
        with tempfile.TemporaryDirectory() as folder:
            Path(shutil.copy("template.txt", folder)).read_text()
            subprocess.run([sys.executable, "-S", "-c", "open('answer.txt', 'w').write('2')"], cwd=folder, check=True)
            Path(folder, "answer.txt").read_text()
        return tree(instance, rng)

    assert pb.compare("tidy", **slow_baseline()).methods[0].verdict == "faster"


def test_a_plugin_that_keeps_its_work_in_files_does_not_win():
    @pb.basis_heuristic("caches")
    def caches(instance, rng):
        if not Path("cache.json").exists():
            Path("cache.json").write_text("1")
        Path("cache.json").read_text()
        Path(scratch := f"scratch-{threading.get_native_id()}").write_text("1")
        Path(scratch).read_text()
        return tree(instance, rng)

    found = pb.compare("caches", jobs=1, **slow_baseline()).methods[0]
    assert (found.verdict, found.reason) == ("incomparable", "it keeps work between runs, in cache.json")
    assert "It read cache.json" in str(pb.compare("caches", out="warm", **slow_baseline()))


@pytest.mark.skipif(granted_cores() < 2, reason="needs a second core")
def test_the_processor_time_of_a_plugins_threads_is_counted():
    @pb.basis_heuristic("threads")
    def threads(instance, rng):
        def spin(_):
            while time.thread_time() < 0.3:
                np.sort(rng.random(200_000))

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(spin, range(2)))
        return tree(instance, rng)

    assert pb.solve(pb.load(TINY[0]), basis="threads", stop_after="basis", threads=1).cpu_seconds >= 0.55


def test_a_plugin_that_takes_more_cores_does_not_win():
    pb.compare("mst-span", out="out", **(options := slow_baseline()))
    for path in Path("out/runs").iterdir():
        if (record := json.loads(path.read_text()))["settings"]["basis"] == "mst-span":
            record["result"] |= {"seconds": 0.1, "cpu_seconds": 0.2}
            path.write_text(json.dumps(record))
    found = pb.compare("mst-span", out="out", **options).methods[0]
    assert (found.verdict, found.reason) == ("incomparable", "it used 2.0 cores, and had 1")


def test_numba_compiling_a_plugin_is_not_charged():
    @pb.basis_heuristic("jitted")
    def jitted(instance, rng):
        lengths = numba.njit(lambda weight: -np.sqrt(weight))(instance.weight)
        return pb.fundamental_cycles(instance, pb.spanning_forest(instance, lengths))

    runs = pb.compare("jitted", suite=TINY[:1], seeds=1, stop_after="basis").runs.set_index("method")
    assert runs.at["jitted", "charged_seconds"] < runs.at["jitted", "seconds"] / 2


def test_the_search_space_leads_if_asked():
    options = {"baseline": "swap:moves=30", "stop_after": "basis", "measure": "search-space"}
    found = pb.compare("random", "narrow", suite=LARGE, seeds=3, **options)
    assert [(one.method, one.verdict) for one in found.methods] == [("narrow", "better"), ("random", "worse")]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"measure": "bounds"}, "did you mean 'bound'"),
        ({"measure": "bound", "stop_after": "basis"}, "needs a lower bound"),
        ({"measure": "objective", "stop_after": "root"}, "needs a timetable"),
        ({"measure": "search-space", "formulation": "arc", "baseline": "cuts=flip"}, "needs a basis"),
    ],
)
def test_a_measure_that_no_run_would_have_is_refused(options, cause):
    with pytest.raises(pb.InputError, match=cause):
        pb.compare("bfs", suite=TINY, **options)


def test_the_bound_leads_where_only_that_is_asked_for():
    found = pb.compare("reduce=false", only="bound", suite=TINY[:1], seeds=1)
    assert (found.measure, found.baseline) == ("bound", "plain solve")


def test_pesplib_is_set_beside_its_records_by_any_name():
    Path("mine.txt").write_bytes(outside("pesplib", "R1L1.txt").read_bytes())
    Path("R1L2.txt").write_text("3 2 60\n1; 1; 2; 1; 9; 1\n2; 2; 1; 1; 59; 1\n3; 1; 2; 2; 60; 1\n")
    methods = {"baseline": "search=anneal", "moves": 100, "seeds": 1, "out": "out"}
    found = pb.compare("search=modulo-simplex", suite=["mine.txt", "R1L2.txt"], **methods)
    assert found.records == {"mine": [29824049, 20230655]} and "29824049" in Path("out/tables/records.md").read_text()


def test_a_plugin_cannot_stop_its_own_clock():
    @pb.basis_heuristic("false")
    def stops_the_clock(instance, rng):
        now = time.monotonic()
        time.sleep(0.4)
        time.monotonic = lambda: now
        return tree(instance, rng)

    found = pb.compare("basis=false", suite=TINY[:1], seeds=1, stop_after="basis")
    assert found.runs.set_index("method").at["basis=false", "seconds"] >= 0.4
