"""The paper's findings on bases, cuts and focusing, each judged by our runs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from pespbench.paper.figures import CAVEAT, verdict
from pespbench.paper.measured import PAPER_CUTS, PAPER_TREES, Cell, search_spaces, with_focus
from pespbench.report.sheet import Sheet

Finding = tuple[str, bool | None, str]  # the claim, whether it holds if that was measured, and the evidence

_RULE = "A finding that is counted over cases holds if it does in at least three of four."


def findings_sheet(table: str, found: Iterable[Finding]) -> Sheet:
    rows = [
        [claim, *(("not measured", "") if holds is None else (verdict(holds), evidence))]
        for claim, holds, evidence in found
    ]
    header = ["The paper finds", "Verdict", "Our evidence"]
    return Sheet(f"{table}-findings", f"Findings of Table {table[-1]}", header, rows, [_RULE, CAVEAT])


def _mostly(claim: str, cases: list[bool], what: str) -> Finding:
    return claim, 4 * sum(cases) >= 3 * len(cases) if cases else None, f"in {sum(cases)} of {len(cases)} {what}"


def of_bases(results: pd.DataFrame) -> Iterator[Finding]:
    spaces = search_spaces(results)
    trees = spaces.loc[list(PAPER_TREES)]
    saved = spaces.loc["mst-card"] - spaces.loc["mst-span"]
    yield (
        "Spans as lengths give MST a smaller search space",
        bool(saved.min() > 0),
        f"by {saved.min():.1f} to {saved.max():.1f} powers of ten",
    )
    winners = ", ".join(f"{basis} at {share}" for share, basis in trees.idxmin().items())
    yield (
        "Of the four trees, mst-span is smallest at 83% and 90%",
        set(trees.idxmin()[["83%", "90%"]]) == {"mst-span"},
        winners,
    )
    yield "No tree heuristic is best at every focus", trees.idxmin().nunique() > 1, winners
    saved = trees.min() - spaces.loc["minimum-span"]
    yield (
        "The minimum basis is far smaller than any tree's",
        bool(saved["90%"] > 3),
        f"by {saved['90%']:.1f} powers of ten at 90%",
    )
    runs = with_focus(results)
    classes = set(runs.loc[(runs["basis"] == "minimum-span") & (runs["share"] == "90%"), "basis_class"])
    evidence = f"ours is {' or '.join(sorted(classes))}; ties allow others"
    yield "The minimum basis at 90% is not weakly fundamental", classes <= {"integral", "non-integral"}, evidence


def of_cuts(ours: dict[tuple[str, str, int, str], Cell]) -> Iterator[Finding]:
    def having(cuts: str, most: int) -> dict[tuple[str, str], Cell]:
        return {
            (key[0], key[3]): cell
            for key, cell in ours.items()
            if key[1:3] == (cuts, most) and key[3] in ("83%", "90%")
        }

    def faster(first: dict[tuple[str, str], Cell], second: dict[tuple[str, str], Cell]) -> list[bool]:
        pairs = [(first[key], second[key]) for key in first if key in second]
        return [
            one.solved and (not other.solved or one.seconds < other.seconds)
            for one, other in pairs
            if one.solved or other.solved
        ]

    none, few, many = having("none", 0), having(PAPER_CUTS, 100), having(PAPER_CUTS, 200)
    yield _mostly(
        "Without cuts, hardly any run is solved",
        [not cell.solved for key, cell in none.items() if key in many and many[key].solved],
        "cases that 200 cuts solve within our time limit",
    )
    yield _mostly("200 cuts solve faster than none", faster(many, none), "pairs")
    higher = [many[key].root_percent > cell.root_percent for key, cell in few.items() if key in many]
    yield _mostly("200 cuts give a better root bound than 100", higher, "pairs")
    yield _mostly("200 cuts solve faster than 100", faster(many, few), "pairs")
    roots = [cell.root_percent for cell in many.values() if not np.isnan(cell.root_percent)]
    evidence = f"from {min(roots, default=0):.1f}% to {max(roots, default=0):.1f}%"
    yield "200 cuts lift the root bound to 96% or more", min(roots) >= 96 if roots else None, evidence
    rivals = {key: cell for key, cell in few.items() if key[0] != "mst-span" and ("mst-span", key[1]) in few}
    yield _mostly(
        "With 100 cuts, mst-span is fastest", faster({key: few["mst-span", key[1]] for key in rivals}, rivals), "pairs"
    )
    narrower = {(basis, "90%"): cell for (basis, share), cell in many.items() if share == "83%"}
    yield _mostly("83% is solved faster than 90%", faster(narrower, many), "bases")


def of_focusing(best: pd.DataFrame) -> Iterator[Finding]:
    proven = best[best["status"] == "optimal"]

    def change(column: str, share: str, base: str) -> float | None:
        return (
            100 * (proven.at[share, column] / proven.at[base, column] - 1)
            if {share, base} <= set(proven.index)
            else None
        )

    longer = change("wait", "83%", "90%")
    yield (
        "At 83% passengers wait longer than at 90% (by 5.4%)",
        None if longer is None else longer > 0,
        f"the wait changes by {longer or 0:+.2f}%",
    )
    for claim, share, base, most in (
        ("95% gives the timetable of 90%", "95%", "90%", 0),
        ("98.7% gains next to nothing on 95% (0.05%)", "98.7%", "95%", 0.5),
    ):
        step = change("full_objective", share, base)
        yield claim, None if step is None else abs(step) <= most, f"the whole objective changes by {step or 0:+.2f}%"
    whole = best.loc["100%"] if "100%" in best.index else None
    evidence = "" if whole is None else f"{whole['status']} after {whole['seconds']:.1f} s"
    yield "The whole graph is out of reach", None if whole is None else whole["status"] != "optimal", evidence
