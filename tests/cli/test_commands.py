import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from oracles import ROOT, outside

from pespbench import check, load, load_results, read_timetable

COMMAND = [sys.executable, "-m", "pespbench"]


def test_help_imports_nothing_heavy():
    code = "import sys, pespbench.cli; print(sorted({'numpy', 'numba', 'rich', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_info_bases_and_list(cli):
    info = cli("info", "berlin", "--relax", 98, "--json")
    assert [info.json[key] for key in ("period", "reduced_events", "reduced_activities")] == [20, 61, 132]
    assert "reconstruction with modelled weights" in info.err
    (basis,) = cli("bases", "berlin", "--basis", "minimum-span", "--json").json
    assert (basis["basis"], basis["cycles"], basis["weight"]) == ("minimum-span", 170, 8020)
    assert {"length", "log10_search_space", "class", "seconds"} < set(basis)
    assert "change-cycle" in cli("list").out and "narrow" in cli("bases", "grid:rows=3").out


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_solve_prints_json_alone_and_check_accepts_its_timetable(solver, cli):
    words = ["solve", "grid:rows=4", "--cuts", "flip", "--solver", solver, "--out", "times.txt", "--json"]
    result = json.loads(subprocess.run(COMMAND + words, capture_output=True, check=True).stdout)
    assert {"full_objective", "lower_bound", "lp_bound", "root_bound", "cuts", "log10_search_space", "seconds"} < set(
        result
    )
    checked = cli("check", "grid:rows=4", "times.txt", "--json")
    assert (checked.status, checked.json) == (0, {"feasible": True, "objective": result["objective"], "violations": []})
    assert cli("check", "grid:rows=4:seed=1", "times.txt").status == 1


def test_an_infeasible_instance_exits_1(cli):
    Path("no.txt").write_text("2 2 10\n7;1;2;1;2;1\n8;2;1;1;2;1\n")
    done = cli("solve", "no.txt", "--out", "times.txt")
    assert done.status == 1 and "infeasible" in done.out and ("7, 8" in done.out or "8, 7" in done.out)
    assert not Path("times.txt").exists()


@pytest.mark.parametrize("out", ["yes.txt", ".", "yes.txt/times.txt"])
def test_solve_replaces_no_other_file(out, cli):
    Path("yes.txt").write_text(text := "1 2 10\n7;1;2;1;2;1\n")
    assert cli("solve", "yes.txt", "--out", out).status == 2
    assert Path("yes.txt").read_text() == text


def test_a_printing_plugin_leaves_json_intact(cli):
    Path("loud.py").write_text(
        "import pespbench as p\nprint('loading')\n@p.basis_heuristic('loud')\ndef loud(instance, rng):\n"
        "    print('working')\n    return p.cycle_basis(instance, 'bfs').cycles\n"
    )
    assert cli("bases", "grid:rows=3", "--plugin", "loud.py", "--basis", "loud", "--json").json[0]["cycles"] == 8
    assert cli("solve", "grid:rows=3", "--plugin", "loud.py", "--basis", "loud", "--json").json["status"] == "optimal"


@pytest.mark.usefixtures("compiled")
def test_ctrl_c_writes_the_best_timetable():
    name = "lines:lines=40:changes=1500"
    words = ["solve", name, "--time-limit", "300", "--out", "times.txt"]
    with subprocess.Popen(COMMAND + words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as solving:
        next(line for line in solving.stderr if "objective" in line)
        solving.send_signal(signal.SIGINT)
        out, _ = solving.communicate(timeout=60)
    assert solving.returncode == 0 and "interrupted" in out
    assert check(load(name), read_timetable("times.txt", load(name))).feasible


@pytest.mark.parametrize(
    "words",
    [
        "info nowhere.txt",
        "info .",
        "report .",
        "run no.toml",
        "plan nowhere",
        "plan berlin --scenario 7",
        "list --plugin no.py",
        "solve berlin --solver cplex",
        "solve berlin --focus 120",
        "convert berlin x.xyz",
        "convert no.zip net",
        "convert berlin x.txt --date 2020-01-01",
        "solve berlin --period 0",
        "bases berlin --basis mst",
    ],
)
def test_bad_input_exits_2_with_one_line(words, cli):
    done = cli(*words.split())
    assert (done.status, done.out) == (2, "") and done.err.splitlines()[-1].startswith("error: ")


def test_the_stored_records_meet_or_beat_the_published_ones(cli):
    published = dict(
        line.split(",")[:2] for line in (ROOT / "pespbench/data/pesplib_records.csv").read_text().splitlines()
    )
    paths = sorted((ROOT / "results" / "records").glob("[BR]*"))
    table = (ROOT / "results" / "records" / "found.csv").read_text().splitlines()
    ours = dict(line.split(",")[:2] for line in table)
    is_met = {line.split(",")[0]: line.split(",")[3] == "met" for line in table}
    assert len(paths) >= 16
    for path in paths:
        done = cli("check", outside("pesplib", f"{path.stem}.txt"), path, "--json")
        assert done.json["feasible"] and done.json["objective"] == int(ours[path.stem]) <= int(published[path.stem])
        assert is_met[path.stem] == (ours[path.stem] == published[path.stem])


@pytest.mark.parametrize("name", ["grid", "Hamburg", "Schweiz_Fernverkehr"])
def test_the_stored_travel_times_beat_the_published_ones(cli, name):
    published = dict(line.split(",")[:2] for line in outside("timpasslib", "records.csv").read_text().splitlines())
    done = cli("check", outside("timpasslib", name), ROOT / "results" / "records" / f"{name}.txt", "--json")
    assert done.json["feasible"] and done.json["travel_time"] < int(published[name])


def test_the_stored_pesplib_timetables_have_their_objectives():
    for run in load_results(ROOT / "results" / "pesplib").itertuples():
        checked = check(load(outside("pesplib", f"{run.instance}.txt")), run.timetable)
        assert checked.feasible and checked.objective == run.objective > run.lower_bound > 0


def test_a_plan_is_written_although_nobody_reads_its_summary():
    line = [sys.executable, "-u", "-m", "pespbench", "plan", "tutorial", "--scenario", "operated", "--out", "town"]
    with subprocess.Popen(line, stdout=subprocess.PIPE) as command:
        command.stdout.close()
    assert Path("town/plan.html").exists()
