"""`report`: the tables, figures and page of a results folder."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from pespbench.bases.basis import cycle_basis
from pespbench.bench.records import Store, load_results
from pespbench.bundled import caveat
from pespbench.errors import InputError
from pespbench.formats.text import write_file
from pespbench.generators import generate
from pespbench.report import plots
from pespbench.report.page import Section, figure_of, page_html, picture_of, rendered
from pespbench.report.results_tables import results_sheets
from pespbench.report.sheet import Sheet

_PLOTS = (
    plots.search_space,
    plots.bound_against_cuts,
    plots.gap_over_time,
    plots.performance_profile,
    plots.search_space_against_time,
)
_EXAMPLE = "grid:rows=6:columns=8"
_TREES = ("mst-span", "mst-card", "nt-card", "nt-span", "uv-card", "uv-span", "mst-heavy", "swap", "bfs", "random")


def write_report(folder: str | Path, out: str | Path | None = None) -> list[Sheet]:
    """Write report.html, tables/ (Markdown, LaTeX, CSV) and figures/ (SVG, PDF), and return the tables."""
    store, results, out = Store(folder), load_results(folder), Path(out or folder)
    manifest = store.manifest()
    if results.empty:
        raise InputError(f"{folder}: no run has finished yet")
    caveats = [text for name in results["instance"].unique() if (text := caveat(name))]
    sheets = [replace(sheet, notes=[*sheet.notes, *caveats]) for sheet in results_sheets(results)]
    figures, pictures = _figures(results), []
    for sheet in sheets:
        sheet.write(out / "tables")
    for name, figure in figures.items():
        pictures.append(picture_of(figure))
        write_file(out / "figures" / f"{name}.svg", pictures[-1].svg)
        write_file(out / "figures" / f"{name}.pdf", rendered(figure, "pdf"))
    machines = {
        "{processor}, {cores} cores; pespbench {pespbench}, python-mip {mip}.".format(
            **record["hardware"], **record["versions"]
        )
        for record in store.records()
    }
    notes = [f"{len(results)} of {len(manifest['runs'])} runs are stored.", *sorted(machines)]
    sections = [
        Section("Summary", [[sheet] for sheet in sheets[:-1]]),
        Section("Figures", [[picture] for picture in pictures]),
        Section("Details", [sheets[-1:]]),
    ]
    write_file(out / "report.html", page_html(manifest["title"], notes, sections))
    return sheets


def _figures(results: pd.DataFrame) -> dict[str, Figure]:
    """Those that these results have something to show in. Records hold no graph, so the tree is on an example."""
    figures = {plot.__name__: figure_of(partial(plot, results)) for plot in _PLOTS}
    if trees := [name for name in _TREES if name in set(results["basis"])]:
        example = replace(generate(_EXAMPLE), name="an example grid")
        figures["tree_with_cycles"] = figure_of(
            partial(plots.tree_with_cycles, example, cycle_basis(example, trees[0]))
        )
    return {name.replace("_", "-"): figure for name, figure in figures.items() if figure.axes[0].has_data()}
