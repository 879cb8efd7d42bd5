from pathlib import Path

import pytest
from oracles import BERLIN_OPTIMA, ROOT

from pespbench import check, focus, load, load_results
from pespbench.paper import method_tables
from pespbench.paper.findings import findings_sheet


def test_quick_reproduces_every_table(cli):
    done = cli("reproduce", "--quick", "--json")
    sheets = {sheet["name"]: sheet for sheet in done.json}
    assert done.status == 0 and {f"table{k}" for k in range(1, 7)} | {"overview", "table6-findings"} <= set(sheets)
    for name, sheet in sheets.items():
        assert "reconstruction with modelled weights" in " ".join(sheet["notes"])
        assert all(Path("pespbench-results/quick", f"{name}.{suffix}").exists() for suffix in ("md", "tex", "csv"))
    assert sheets["table5"]["rows"][0][:3:2] == ["mst-card", "1.58e46"]
    assert [row[2] for row in sheets["table6-focusing"]["rows"]] == ["434300", "463700", "515625"]


def test_the_stored_tables_follow_from_the_stored_runs():
    results = load_results(ROOT / "results" / "table6")
    for sheet in (method_tables.table6(results), method_tables.no_cuts(results), findings_sheet("table6", results)):
        assert sheet.markdown() == (ROOT / "results" / f"{sheet.name}.md").read_text("utf-8")
    berlin = load("berlin")
    for run in results.dropna(subset="objective").itertuples():
        assert check(focus(berlin, relax=run.relax), run.timetable).objective == run.objective
        assert run.lower_bound <= BERLIN_OPTIMA[run.relax] <= run.objective


def test_a_verdict_follows_the_numbers():
    results = load_results(ROOT / "results" / "table5")
    swapped = results.assign(basis=results["basis"].replace({"mst-card": "mst-span", "mst-span": "mst-card"}))
    assert [findings_sheet("table5", frame).rows[0][1] for frame in (results, swapped)] == [
        "holds here",
        "does not hold here",
    ]


@pytest.mark.parametrize("words", [["table7"], ["--jobs", "0"]])
def test_bad_usage(cli, words):
    assert cli("reproduce", *words).status == 2
