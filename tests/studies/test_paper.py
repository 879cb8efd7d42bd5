import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from oracles import BERLIN_OPTIMA, ROOT

from pespbench import check, focus, load, load_results, plan
from pespbench.studies.paper import method_tables, page, planning_findings, reproducing
from pespbench.support.bundled import DATA

STORED = ROOT / "results" / "paper"


def test_reproduce_writes_each_table_beside_the_papers(cli):
    """All of --quick is a benchmark. Here Table 6 resumes from its stored runs."""
    shutil.copytree(STORED / "table6", "out/table6")
    done = cli("reproduce", "table4", "table5", "table6", "--out", "out", "--json")
    sheets = {sheet["name"]: sheet for sheet in done.json}
    assert done.status == 0 and {"table4", "table5-findings", "table6", "table6-no-cuts"} <= set(sheets)
    for name, sheet in sheets.items():
        assert "reconstruction with modelled weights" in " ".join(sheet["notes"])
        assert all(Path("out", f"{name}.{suffix}").exists() for suffix in ("md", "tex", "csv"))
    assert sheets["table5"]["rows"][0][:3:2] == ["mst-card", "1.58e46"]
    assert [int(row[2]) for row in sheets["table6-focusing"]["rows"]] == list(BERLIN_OPTIMA.values())
    assert [path.name for path in Path("out").glob("*.html")] == ["table4-table5-table6.html"]


def test_the_first_command_prints_the_findings_and_one_page(cli, monkeypatch):
    """With short limits, under which the findings on plans without a proof must stay undecided."""
    monkeypatch.setattr(reproducing, "_QUICK_PLAN_SECONDS", 1)
    read = reproducing.read_experiment
    monkeypatch.setattr(reproducing, "read_experiment", lambda path: read(path.with_stem(path.stem[:6])))
    shutil.copytree(STORED, "out")
    done = cli("reproduce", "--quick", "--out", "out")
    lines = done.out.splitlines()
    assert done.status == 0 and len(lines) + len(done.err.splitlines()) <= 80
    assert sum(line.split()[0] in ("holds", "fails", "undecided") for line in lines if line) == 24
    assert sum(line.endswith(("(stored: holds)", "(stored: fails)", "(stored: undecided)")) for line in lines) == 24
    assert "Least turn" not in done.out and Path("out/quick/table1.tex").exists()
    html = Path(lines[-1]).read_text("utf-8")
    assert html.count("<img ") >= 5 and set(re.findall(r'(?:src|href)="(#|\w+)', html)) == {"#", "data"}
    places = [html.index(f"<h3>Table {k}") for k in range(1, 7)]
    assert places == sorted(places) and "Findings that fail here" in html


def test_a_flag_prints_the_tables_and_named_ones_always_are(cli, monkeypatch):
    assert "1.58e46" in cli("reproduce", "table5", "--quick").out
    monkeypatch.setattr(reproducing, "_TABLES", ["table5"])
    assert "1.58e46" not in cli("reproduce", "--quick").out
    assert "1.58e46" in cli("reproduce", "--quick", "--print-tables").out


def test_a_plan_without_a_proof_decides_no_finding():
    operated = plan("berlin", "operated")

    def verdict(lower_bound):
        [finding] = planning_findings.table4(lambda _: replace(operated, objective=100, lower_bound=lower_bound))
        return finding.verdict

    assert [verdict(100), verdict(99)] == ["holds", "undecided"]


def test_each_reason_on_the_page_belongs_to_a_finding():
    operated = plan("berlin", "operated")
    claims = {finding.claim for finding in planning_findings.overview(lambda _: operated)}
    for name in ("table5", "table6"):
        claims |= {row[0] for row in getattr(method_tables, name)(load_results(STORED / name))[-1].rows}
    assert set(page.STORY["reasons"]) <= claims


def test_the_stored_tables_follow_from_the_stored_runs():
    results = load_results(STORED / "table6")
    for sheet in [*method_tables.table5(load_results(STORED / "table5")), *method_tables.table6(results)]:
        assert sheet.markdown() == (STORED / f"{sheet.name}.md").read_text("utf-8")
    berlin = load("berlin")
    for run in results.dropna(subset="objective").itertuples():
        assert check(focus(berlin, relax=run.relax), run.timetable).objective == run.objective
        assert run.lower_bound <= BERLIN_OPTIMA[run.relax] <= run.objective


def test_the_bundled_verdicts_are_those_of_the_stored_run():
    assert (DATA / "stored_findings.csv").read_bytes() == (STORED / "findings.csv").read_bytes()


def test_runs_that_stop_at_the_root_decide_bounds_and_no_times():
    runs = load_results(STORED / "table6")
    *tables, findings = method_tables.table6(
        runs.assign(stop_after=runs["stop_after"].where(runs["solver"] == "native", "root"))
    )
    verdicts = {row[0]: row[1:3] for row in findings.rows}
    assert verdicts["200 cuts give a better root bound than 100"][0] == "holds"
    assert verdicts["200 cuts solve faster than 100"] == ["undecided", "not measured"]
    assert "Seconds" not in tables[1].header


@pytest.mark.parametrize(("solved", "verdict"), [(0, "holds"), (16, "undecided"), (24, "undecided"), (32, "fails")])
def test_hardly_any_is_a_quarter_of_the_runs(solved, verdict):
    runs = load_results(STORED / "table6")
    uncut = runs.index[runs["cuts"] == "none"]
    assert len(uncut) == 80
    runs.loc[uncut, "status"] = ["optimal"] * solved + ["feasible"] * (80 - solved)
    findings = method_tables.table6(runs)[-1]
    assert findings.rows[0][1:3] == [verdict, f"{solved} of 80 are, and we test for under a quarter"]


def test_five_runs_that_agree_do_not_show_that_most_do():
    results = load_results(STORED / "table5")
    verdicts = [method_tables.table5(runs)[1].rows[-1][1] for runs in (results[results["seed"] < 5], results)]
    assert verdicts == ["undecided", "fails"]


def test_a_verdict_follows_the_numbers():
    results = load_results(STORED / "table5")
    swapped = results.assign(basis=results["basis"].replace({"mst-card": "mst-span", "mst-span": "mst-card"}))
    assert [method_tables.table5(frame)[1].rows[0][1] for frame in (results, swapped)] == [
        "holds",
        "fails",
    ]


@pytest.mark.parametrize("words", [["table7"], ["--jobs", "0"]])
def test_bad_usage(cli, words):
    assert cli("reproduce", *words).status == 2
