import csv
import math
import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from oracles import ROOT
from scipy.stats import gmean, spearmanr

from pespbench import convert, load_results, plan, plots, run_experiment, write_plan, write_report
from pespbench.bench.verdicts.statistics import shifted_geometric_mean
from pespbench.report import figure_files
from pespbench.report.experiment.grouping import labelled, rank_correlation
from pespbench.report.sheet import Sheet, power_of_ten
from pespbench.support.bundled import DATA

NASTY = r"=<b>$\oops{&_|%$"


def test_text_stays_text():
    sheet = Sheet("name", NASTY, ["A"], [[NASTY]], [NASTY])
    assert sheet.csv() == f"A\n'{NASTY}\n"
    assert sheet.latex().count(r"=\textless{}b\textgreater{}\$\textbackslash{}oops\{\&\_\textbar{}\%\$") == 3
    assert sheet.markdown().count(r"=&lt;b>\$\\oops{&amp;\_\|%\$") == 3


def test_powers_of_ten():
    assert [power_of_ten(x) for x in (math.log10(1.58e46), 9118.0, 2.99999, None)] == [
        "1.58e46",
        "1.00e9118",
        "1.00e3",
        "",
    ]


def test_a_report_has_every_table_and_figure():
    convert("grid:rows=4:columns=4", f"{NASTY}.txt")
    sweep = {
        "instances": [f"{NASTY}.txt", "grid:rows=4"],
        "basis": ["mst-span", "random"],
        "cuts": "flip",
        "seed": [0, 1, 2],
    }
    results = run_experiment(sweep, "out")
    write_report("out")
    page = Path("out/report.html").read_text("utf-8")
    assert "<b>" not in page and "&lt;b&gt;" in page and "http" not in page
    assert page.count("<img") == len(list(Path("out/figures").glob("*.svg"))) == 6
    methods = {row["Method"]: row for row in csv.DictReader(Path("out/tables/methods.csv").read_text().splitlines())}
    seconds = results.loc[results["basis"] == "random", "seconds"]
    assert float(methods["random"]["Seconds"]) == pytest.approx(gmean(seconds + 1) - 1, abs=1e-3)


def test_statistics_count_a_cut_off_run_at_its_limit():
    runs = pd.DataFrame({"log10_search_space": [5, 3, 9, 7], "seconds": [2, 1, 0.1, 4], "time_limit": 10})
    runs = runs.assign(solved=[True, True, False, True], ending=["finished", "finished", "crashed", "finished"])
    assert rank_correlation(runs) == pytest.approx(spearmanr([5, 3, 9, 7], [2, 1, 10, 4]).statistic)
    assert shifted_geometric_mean(pd.Series([0, 3])) == pytest.approx(1)


def test_a_profile_ends_at_the_share_that_is_solved():
    results = load_results(ROOT / "results" / "standard-highs")
    ax = plots.performance_profile(results, Figure().subplots())
    solved = labelled(results).groupby("method")["solved"].mean()
    ends = {line.get_label(): line.get_ydata()[-1] for line in ax.lines[:6]}
    assert ends == pytest.approx((100 * solved[list(ends)]).to_dict()) and len(ax.lines) == len(solved)
    assert len({line.get_color() for line in ax.lines}) == 7


def test_a_plan_page_has_every_line_and_interchange():
    network = Path(shutil.copytree(DATA / "tutorial", "net"))
    for path in network.glob("*.csv"):
        path.write_text(path.read_text().replace("Central", NASTY))
    found = plan(network, time_limit=600)
    page = write_plan(found, "out").read_text("utf-8")
    assert "<b>" not in page
    interchanges = {change.station for change in found.network.changes}
    assert page.count("<img") == 3 + len(found.network.lines) + len(interchanges)
    assert (
        page.index("worse than today") < page.index(f"Trains<strong>{found.evaluation.trains} ") < page.index("<table")
    )
    assert "Red to Harbour" in page and "Ring via North Gate" in page and "Red east" not in page
    for name in ("clock_times", "waiting"):
        assert f"'{NASTY}" in Path(f"out/{name}.csv").read_text()


def test_the_map_has_each_interchange_at_its_place_with_its_wait():
    found = plan("tutorial", "operated")
    dots = plots.network_map(found, Figure().subplots()).collections[-1]
    at_market = {change: wait for change, wait in found.evaluation.waits_s.items() if change.station == "Market"}
    minutes = sum(change.weight * wait for change, wait in at_market.items()) / sum(c.weight for c in at_market) / 60
    assert len(dots.get_offsets()) == 6 and dots.get_sizes().argmax() == 0
    assert (dots.get_offsets()[0][1], dots.get_array()[0]) == (49.996, pytest.approx(minutes))


@pytest.mark.parametrize("entries", [2, 25])
def test_a_legend_keeps_clear_of_its_plot_and_its_caption(entries):
    def draw(ax):
        for number in range(entries):
            ax.plot([number], [number], "o", label=f"method {number}")
        ax.set_xlabel("seconds")
        ax.legend()

    figure = figure_files._column_figure(draw, 2.8, "A caption.")
    figure.draw_without_rendering()
    caption, legend = figure.texts[0].get_window_extent(), figure.legends[0].get_window_extent()
    assert caption.y1 <= legend.y0 and legend.y1 <= figure.axes[0].xaxis.label.get_window_extent().y0
