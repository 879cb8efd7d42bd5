"""Tables 5 and 6, the runs without cuts, and the price of focusing."""

from __future__ import annotations

import math
from dataclasses import replace

import pandas as pd

from pespbench.report.sheet import Sheet, power_of_ten
from pespbench.solving.general_solvers import MIP_SOLVERS
from pespbench.studies.paper.figures import CAVEAT, PAPER
from pespbench.studies.paper.measured import (
    KEY,
    PAPER_CUTS,
    PLAIN,
    SOLVER_NAMES,
    Cell,
    Key,
    cells,
    search_spaces,
    table6_runs,
)
from pespbench.studies.paper.method_findings import table5_findings, table6_findings
from pespbench.support.numbers import number


def _method_note(runs: pd.DataFrame) -> str:
    seeds = runs.groupby(KEY)["seed"].nunique().min()
    means = (
        f"Ours are means over {seeds} seeds or more, each of which also shuffles the instance, with 95% intervals. For "
        "seconds they are geometric, and T2 marks two runs that count as their time limit."
    )
    hardware = "Seconds are of one core here, and in the paper of CPLEX on 440 MHz."
    return f"{means if seeds > 1 else 'Ours are single runs.'} {hardware}"


def table5(results: pd.DataFrame) -> list[Sheet]:
    return [_search_spaces(results), table5_findings(results)]


def table6(results: pd.DataFrame) -> list[Sheet]:
    ours = cells(runs := table6_runs(results))
    notes = [_method_note(runs), CAVEAT]
    sheets = [_bounds_and_times(ours), _no_cuts(ours), _focusing(ours, runs)]
    return [*(replace(sheet, notes=[*sheet.notes, *notes]) for sheet in sheets), table6_findings(runs)]


def _search_spaces(results: pd.DataFrame) -> Sheet:
    spaces = search_spaces(results)
    rows = []
    for basis, ours in spaces.iterrows():
        paper = {share: math.log10(value) for share, value in PAPER["table5"].get(basis, {}).items()}
        rows.append([basis, *(power_of_ten(value) for share in spaces for value in (ours[share], paper.get(share)))])
    header = ["Basis", *(f"{share} {whose}" for share in spaces for whose in ("ours", "paper"))]
    notes = [
        f"Median of {results.groupby('basis')['seed'].nunique().min()} seeds or more. The box is rounded inwards.",
        CAVEAT,
    ]
    return Sheet("table5", "Table 5: search space", header, rows, notes)


def _bounds_and_times(ours: dict[Key, Cell]) -> Sheet:
    shares = [share for share in ("83%", "90%") if any(key[3] == share and key[0] != PLAIN for key in ours)]
    rows = []
    for basis, cuts, most, solver in dict.fromkeys((*k[:3], k[4]) for k in ours if k[1] != "none" and k[3] in shares):
        paper = PAPER["table6"].get(f"{basis} {most}", {}) if cuts == PAPER_CUTS else {}
        kind = f"{most or 'in-tree'} {'flip' if cuts == 'flip' else 'cycle'}"
        row: list[object] = [basis, kind, SOLVER_NAMES[solver], "paper's" if paper else "ours"]
        for share in shares:
            cell = ours.get((basis, cuts, most, share, solver))
            bound, seconds = paper.get(share, (None, None))
            row += [cell and cell.bound, number(bound), cell and cell.time, seconds]
        rows.append(row)
    columns = (f"{share} {name}" for share in shares for name in ("bound", "bound paper", "s", "s paper"))
    note = (
        "The bound is at the root, in % of the optimum. Cycle stands for cycle and change-cycle cuts, and "
        f"{PLAIN} is our own search and branch and cut. Rows marked ours are not in the paper."
    )
    header = ["Basis", "Cuts", "Solver", "Row", *columns]
    return Sheet("table6", "Table 6: root bound and time to optimality", header, rows, [note]).without_empty_columns()


def _no_cuts(ours: dict[Key, Cell]) -> Sheet:
    solved = PAPER["no_cuts"]["solved"]
    otherwise = PAPER["no_cuts"]["otherwise"]
    rows = [
        [basis, share, SOLVER_NAMES[solver], cell.bound, cell.time, solved.get(f"{basis} {share}", otherwise)]
        for (basis, cuts, _, share, solver), cell in ours.items()
        if cuts == "none"
    ]
    header = ["Basis", "Focus", "Solver", "LP bound, % of optimum", "Seconds", "Seconds in the paper"]
    return Sheet("table6-no-cuts", "Without cuts", header, rows).without_empty_columns()


def _focusing(ours: dict[Key, Cell], runs: pd.DataFrame) -> Sheet:
    plain = runs[runs["basis"] == PLAIN].dropna(subset="objective").groupby("share")
    means = plain[["full_objective", "wait"]].mean().join(plain[["relax", "objective"]].min())
    rows = []
    for share, run in means.sort_values("relax", ascending=False).iterrows():
        excess = 100 * (run["full_objective"] / runs["full_objective"].min() - 1)
        recipes = [ours.get(("mst-span", PAPER_CUTS, 200, share, solver)) for solver in MIP_SOLVERS]
        times = [cell and cell.time for cell in (*recipes, ours[PLAIN, "flip", 0, share, "native"])]
        figures = [run["relax"], run["objective"], run["full_objective"], excess, run["wait"]]
        rows.append(
            [share, *figures, next((cell.bound for cell in recipes if cell), ""), *times, PAPER["focusing"][share]]
        )
    header = ["Focus", "Dropped", "Focused objective", "On all changes", "Excess %", "Wait %", "Recipe bound %"]
    header += ["HiGHS s", "CBC s", "Plain s", "Paper"]
    note = (
        "Excess is over the best timetable here; the wait is the mean on all changes, in % of the period. The recipe "
        "is mst-span with 200 cuts. A focused instance can have several optima that differ on the dropped changes."
    )
    return Sheet("table6-focusing", "The price of focusing", header, rows, [note]).without_empty_columns()
