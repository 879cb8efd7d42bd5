"""Tables 5 and 6, the runs without cuts, and the price of focusing."""

from __future__ import annotations

import math

import pandas as pd

from pespbench.paper.figures import CAVEAT, PAPER
from pespbench.paper.findings import findings_sheet, of_bases, of_cuts, of_focusing
from pespbench.paper.measured import PAPER_CUTS, PLAIN, Cell, Key, cells, focused_timetables, search_spaces
from pespbench.report.sheet import Sheet, number, power_of_ten

_MACHINES = (
    "Seconds are of one core here, and in the paper of CPLEX on 440 MHz. A run that hit its limit shows its gap."
)


def table5(results: pd.DataFrame) -> list[Sheet]:
    return [_search_spaces(results), findings_sheet("table5", of_bases(results))]


def table6(results: pd.DataFrame) -> list[Sheet]:
    ours, best = cells(results), focused_timetables(results)
    findings = findings_sheet("table6", [*of_cuts(ours), *of_focusing(best)])
    return [_bounds_and_times(ours, set(results["solver"])), _no_cuts(ours), _focusing(ours, best), findings]


def _search_spaces(results: pd.DataFrame) -> Sheet:
    spaces, rows = search_spaces(results), []
    for basis, ours in spaces.iterrows():
        paper = {share: math.log10(value) for share, value in PAPER["table5"].get(basis, {}).items()}
        rows.append([basis, *(power_of_ten(value) for share in spaces for value in (ours[share], paper.get(share)))])
    header = ["Basis", *(f"{share} {whose}" for share in spaces for whose in ("ours", "paper"))]
    notes = [f"Median of {results['seed'].nunique()} seeds. The box is rounded inwards.", CAVEAT]
    return Sheet("table5", "Table 5: search space", header, rows, notes)


def _bounds_and_times(ours: dict[Key, Cell], solvers: set[str]) -> Sheet:
    rows = []
    shares = [share for share in ("83%", "90%") if any(key[3] == share and key[0] != PLAIN for key in ours)]
    solver = " and ".join(name for key, name in (("highs", "HiGHS"), ("cbc", "CBC")) if key in solvers)
    for basis, cuts, most in dict.fromkeys(key[:3] for key in ours if key[1] != "none" and key[3] in shares):
        paper = PAPER["table6"].get(f"{basis} {most}", {}) if cuts == PAPER_CUTS else {}
        row: list[object] = [
            basis,
            f"{most or 'in-tree'} {'flip' if cuts == 'flip' else 'cycle'}",
            "paper's" if paper else "ours",
        ]
        for share in shares:
            cell, (bound, seconds) = ours.get((basis, cuts, most, share)), paper.get(share, (None, None))
            row += [cell and number(cell.root_percent), number(bound), cell and cell.time, seconds]
        rows.append(row)
    header = [
        "Basis",
        "Cuts",
        "Row",
        *(f"{s} {name}" for s in shares for name in ("bound", "bound paper", "s", "s paper")),
    ]
    notes = [
        "The bound is at the root, in % of the optimum. Cycle stands for cycle and change-cycle cuts. All rows use "
        f"{solver}, but {PLAIN}, which is our own search and branch and cut. Rows marked ours are not in the paper.",
        _MACHINES,
        CAVEAT,
    ]
    return Sheet("table6", "Table 6: root bound and time to optimality", header, rows, notes)


def _no_cuts(ours: dict[Key, Cell]) -> Sheet:
    paper = PAPER["no_cuts"]
    rows = [
        [
            basis,
            share,
            number(cell.root_percent),
            cell.time,
            paper["solved"].get(f"{basis} {share}", paper["otherwise"]),
        ]
        for (basis, cuts, _, share), cell in ours.items()
        if cuts == "none"
    ]
    header = ["Basis", "Focus", "LP bound, % of optimum", "Seconds", "Seconds in the paper"]
    return Sheet("table6-no-cuts", "Without cuts", header, rows, [_MACHINES, CAVEAT])


def _focusing(ours: dict[Key, Cell], best: pd.DataFrame) -> Sheet:
    rows = []
    for share, run in best.iterrows():
        recipe, plain = ours.get(("mst-span", PAPER_CUTS, 200, share)), ours[PLAIN, "flip", 0, share]
        excess = 100 * (run["full_objective"] / best["full_objective"].min() - 1)
        timings = [recipe and number(recipe.root_percent), recipe and recipe.time, plain.time]
        rows.append(
            [
                share,
                run["relax"],
                run["objective"],
                run["full_objective"],
                excess,
                run["wait"],
                *timings,
                PAPER["focusing"][share],
            ]
        )
    header = [
        "Focus",
        "Dropped",
        "Focused objective",
        "On all changes",
        "Excess %",
        "Wait %",
        "Recipe bound %",
        "Recipe s",
        "Plain s",
        "Paper",
    ]
    notes = [
        "Excess is over the best timetable here; the wait is the mean on all changes, in % of the period. The recipe "
        "is mst-span with 200 cuts. A focused instance can have several optima that differ on the dropped changes.",
        CAVEAT,
    ]
    return Sheet("table6-focusing", "The price of focusing", header, rows, notes)
