"""What all plots share."""

from __future__ import annotations

from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter

_COLOURS = [colormaps["tab20"](k) for k in (*range(0, 20, 2), *range(1, 20, 2))]
_MOST_LABELS = 20


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained", figsize=(8, 4.5))[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def colour(index: int) -> Any:
    return _COLOURS[index % len(_COLOURS)]


def plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis 1, 2, 5, 10 and not with powers."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=20))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def literal(text: object) -> str:
    """Text that matplotlib does not read as a formula."""
    return str(text).replace("$", r"\$")


def legend(ax: Axes) -> None:
    handles, labels = ax.get_legend_handles_labels()
    entries = list(dict(zip(labels, handles, strict=True)).items())
    if entries:
        title = f"first {_MOST_LABELS} of {len(entries)}" if len(entries) > _MOST_LABELS else None
        names, shown = zip(*entries[:_MOST_LABELS], strict=True)
        ax.legend(shown, names, title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
