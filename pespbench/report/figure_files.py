"""A plot as files for a paper: one column wide, with its caption inside, and with fonts that publishers take."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pespbench.formats.writing import write_file
from pespbench.report.drawing import literal
from pespbench.report.page import Picture, rendered

_COLUMN_INCHES = 3.4
_STYLE: dict[Any, Any] = {"font.size": 7.5, "axes.titlesize": 8, "lines.linewidth": 1.1, "lines.markersize": 4}
_CAPTION_LETTERS = 72  # A line of a caption has so many letters.
_LINE_INCHES = 0.125
_ON_SCREEN = 1.6  # On a page, a figure is so many times its printed size.

Drawing = tuple[Callable[[Axes], object], float]  # A drawing comes with the height of its plot, in inches.


def write_figures(drawings: Mapping[str, Drawing], setup: str, folder: Path) -> dict[str, Picture]:
    """Write each drawing that has data as SVG and PDF, and return them for a page."""
    pictures = {}
    for name, (draw, height) in drawings.items():
        with matplotlib.rc_context(_STYLE):
            figure = _column_figure(draw, height, setup)
            if figure.axes[0].has_data():
                pictures[name] = Picture(figure.axes[0].get_title(), _enlarged(rendered(figure, "svg")))
                write_file(folder / f"{name}.svg", pictures[name].svg)
                write_file(folder / f"{name}.pdf", rendered(figure, "pdf"))
    return pictures


def _column_figure(draw: Callable[[Axes], object], height: float, setup: str) -> Figure:
    figure = Figure((_COLUMN_INCHES, height), layout="constrained")
    ax = figure.subplots()
    draw(ax)
    lines = textwrap.wrap(setup, _CAPTION_LETTERS)
    below = _LINE_INCHES * len(lines)
    caption = figure.text(0.01, 0.005, literal("\n".join(lines)), size=6, va="bottom")
    caption.set_in_layout(False)
    extra = below
    if beside := ax.get_legend():  # A column has no room for it there.
        labels = [text.get_text() for text in beside.get_texts()]
        columns = 2 if max(map(len, labels)) <= 24 else 1
        style: dict[str, Any] = {"loc": "lower center", "ncols": columns, "frameon": False, "fontsize": 6.5}
        legend = figure.legend(filter(None, beside.legend_handles), labels, **style)
        extra += legend.get_window_extent().height / figure.dpi + _LINE_INCHES / 2
        legend.set_bbox_to_anchor((0.5, below / (height + extra)))
        legend.set_in_layout(False)
        beside.remove()
    figure.set_figheight(height + extra)
    figure.set_layout_engine("constrained", rect=(0, extra / (height + extra), 1, height / (height + extra)))
    return figure


def _enlarged(svg: bytes) -> bytes:
    def scaled(size: re.Match[bytes]) -> bytes:
        return b'%s="%.0fpt"' % (size[1], _ON_SCREEN * float(size[2]))

    return re.sub(rb'(width|height)="([\d.]+)pt"', scaled, svg, count=2)
