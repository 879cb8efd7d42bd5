"""What all plots share."""

from __future__ import annotations

from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes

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
