"""One results folder over several days: methods are added and edited, and files are changed or damaged."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import pespbench as pb
from pespbench.report.comparison.tables import comparison_sheets

pytestmark = pytest.mark.usefixtures("compiled")
GRIDS = [f"grid:rows=3:columns=4:seed={seed}" for seed in range(3)]
WIDE = [f"grid:rows=9:columns=9:seed={seed}" for seed in range(2)]
BASES = [
    "--baseline",
    "mst-span",
    "--suite",
    *WIDE,
    "--seeds",
    2,
    "--stop-after",
    "basis",
    "--measure",
    "search-space",
    "--out",
    "out",
]
PLUGIN = """
import pespbench as pb
import day_utils

def own_helper():
    return day_utils.b()

@pb.basis_heuristic("mine")
def mine(instance, rng):
    day_utils.a()
    return pb.cycle_basis(instance, own_helper()).cycles
"""


def stored_runs():
    return len(list(Path("out/runs").iterdir()))


def test_the_baseline_is_timed_again_beside_a_method_that_is_added():
    options = {"suite": GRIDS, "seeds": 1, "stop_after": "basis", "out": "out"}
    first = pb.compare("mst-span", **options).methods[0]
    with pytest.warns(pb.Notice, match="the baseline mst-heavy is timed again beside the new runs, in 3 of"):
        found = pb.compare("mst-span", "bfs", **options)
    assert stored_runs() == 12 and all(found.pairs(name)["together"].all() for name in ("mst-span", "bfs"))
    assert next(one for one in found.methods if one.method == "mst-span").seconds_ratio == first.seconds_ratio
    pb.compare("mst-span", "bfs", **options)
    assert stored_runs() == 12


def test_a_baseline_that_was_timed_again_on_some_instances_counts_once_in_the_tables():
    options = {"suite": GRIDS, "seeds": 1, "out": "out"}
    before = pb.compare("mst-span", "bfs", **options)
    lost = before.runs.query("method == 'bfs'")["key"].iloc[0]
    Path(f"out/runs/{lost}.json").unlink()
    with pytest.warns(pb.Notice, match="timed again beside the new runs, in 1 of"):
        after = pb.compare("mst-span", "bfs", **options)
    assert len(after.runs) == len(before.runs) + 1
    assert after.as_dict()["baseline_runs"] == before.as_dict()["baseline_runs"] == len(GRIDS)
    for table in ("verdicts", "roots"):  # The second column has the runs solved, or the mean search space.
        old, new = (next(one for one in comparison_sheets(found) if one.name == table) for found in (before, after))
        assert {row[0]: row[1] for row in new.cells} == {row[0]: row[1] for row in old.cells}


def test_each_edit_of_a_helper_gives_the_answer_of_a_fresh_folder(cli):
    Path("mine.py").write_text(PLUGIN)
    verdicts = []
    for name in ("minimum-span", "random", "minimum-span"):
        Path("day_utils.py").write_text(f"def a():\n    pass\n\ndef b():\n    return {name!r}\n")
        found = cli("compare", "mine", "--plugin", "mine.py", *BASES, "--json").json["methods"][0]
        verdicts.append(found["verdict"])
    assert verdicts == ["better", "worse", "better"]


@pytest.mark.skipif(os.name != "posix", reason="starts a shell script")
@pytest.mark.parametrize("source", ["program", "data"])
def test_runs_are_repeated_when_a_program_is_rebuilt_or_a_file_is_edited(source):
    @pb.basis_heuristic("mine")
    def mine(instance, rng):
        text = subprocess.check_output(["./choose"], text=True) if source == "program" else Path("choose").read_text()
        return pb.cycle_basis(instance, text.split()[-1]).cycles

    verdicts = []
    for name in ("minimum-span", "random"):
        Path("choose").write_text(f"#!/bin/sh\necho {name}\n")
        Path("choose").chmod(0o755)
        options = {
            "suite": WIDE,
            "baseline": "mst-span",
            "seeds": 2,
            "stop_after": "basis",
            "measure": "search-space",
            "out": "out",
        }
        verdicts.append(pb.compare("mine", **options).methods[0].verdict)
    assert verdicts == ["better", "worse"]


@pytest.mark.figures
def test_a_caveat_of_the_sentence_is_also_in_the_table_and_the_figure_for_the_paper():
    pb.compare("mst-span", suite=GRIDS[:1], seeds=2, solver="native", time_limit=8, out="out")
    for path in Path("out/runs").iterdir():
        record = json.loads(path.read_text())
        record["result"] |= {"seconds": 2.4, "cpu_seconds": 0.8}
        path.write_text(json.dumps(record))
    pb.write_report("out")
    for path in ("tables/verdicts.tex", "figures/intervals.svg"):
        text = " ".join(Path("out", path).read_text("utf-8").split())
        assert "busy" in text and "3.3" in text


@pytest.mark.parametrize("objective", ["1", "abc"])
def test_an_edited_row_is_refused_by_name_and_takes_no_other_with_it(cli, objective):
    cli("compare", "mst-span", "--suite", *GRIDS, "--seeds", 1, "--solver", "native", "--out", "out")
    assert cli("report", "out", "--pack", "--out", "packed").status == 0
    with Path("packed/runs.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    rows[0]["objective"] = objective
    with Path("packed/runs.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    done = cli("report", "packed")
    assert done.status == 0 and "refused" in done.err and "false bound" not in done.err + done.out
    assert objective != "1" or (rows[0]["key"] in done.err and "its timetable costs" in done.err)
    assert pb.load_results("packed")["status"].tolist() == ["optimal"] * 5


def test_two_experiments_that_start_into_one_folder_are_both_kept():
    for name in ("bfs", "narrow"):
        Path(f"{name}.toml").write_text(f'instances = "{GRIDS[0]}"\nbasis = "{name}"\nstop_after = "basis"\n')
    command = [sys.executable, "-m", "pespbench", "run", "--out", "out", "--jobs", "1"]
    both = [subprocess.Popen([*command, f"{name}.toml"]) for name in ("bfs", "narrow")]
    assert [one.wait() for one in both] == [0, 0]
    assert sorted(pb.load_results("out")["basis"]) == ["bfs", "narrow"]
