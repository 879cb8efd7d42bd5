"""The seconds to a proof, or to `stop_after`."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import numpy as np

from pespbench.bench.verdicts.effort import Effort
from pespbench.bench.verdicts.fairness import against_processor_time
from pespbench.bench.verdicts.measure import Side, are_on_graphs
from pespbench.bench.verdicts.statistics import SHIFT_NODES, SHIFT_SECONDS
from pespbench.solving.strategies.strategy import Goal, Strategy

if TYPE_CHECKING:
    import pandas as pd


_MOST_GAP_FACTOR = 10.0  # The gaps of two unfinished runs count for at most this factor, lest they outweigh the others.
_NEAR_CEILING = 10.0  # A ceiling below this is shown even if no run has reached it.


class Time(Effort):
    name = "time"
    noun = "time"
    words = ("faster", "slower")
    place = 0

    def claim(self, strategies: Collection[Strategy], suite_is_unproven: bool) -> int:
        return 1

    def is_worth_an_aside(self, runs: pd.DataFrame) -> bool:
        """On a plain graph the build time says it better."""
        return not are_on_graphs(runs)

    def suits(self, runs: pd.DataFrame) -> bool:
        """A solver that stops by itself and never claims a bound is a heuristic."""
        ran = runs[~runs["failed"] & (runs["goal"] == Goal.OPTIMUM)]
        is_heuristic = ran["gave_up"] & ran["objective"].notna() & ~(ran["lower_bound"] > 0)
        return not is_heuristic.groupby(ran["method"]).all().any()

    def values(self, runs: pd.DataFrame) -> pd.Series:
        return runs["charged_seconds"]

    def depends_on_clock(self, paired: pd.DataFrame) -> pd.Series:
        return paired["ending"].notna()

    def pair_values(self, paired: pd.DataFrame, own: pd.Series, base: pd.Series) -> tuple[pd.Series, pd.Series]:
        """Where neither is solved, the one with the greater gap integral counts as its limit times their ratio."""
        factor = paired["gap_ratio"].fillna(1).clip(1 / _MOST_GAP_FACTOR, _MOST_GAP_FACTOR)
        return own * factor.clip(lower=1), base / factor.clip(upper=1)

    def loss(self, paired: pd.DataFrame, side: Side) -> pd.Series:
        return side.of(paired, "limit")

    def ceiling(self, sound: pd.DataFrame) -> float | None:
        """It is the ratio of a method that never finishes, apart from what the gaps add."""
        if not sound["base_solved"].any() or not np.isfinite(sound["time_limit"].astype(float)).all():
            return None
        ceiling = self.ratio_of(sound.assign(value=sound["limit"], base_value=sound["base_charged_seconds"])).value
        return ceiling if ceiling < _NEAR_CEILING or not sound["solved"].all() else None

    def doubts(self, paired: pd.DataFrame, winner: Side) -> Iterator[str]:
        yield from super().doubts(paired, winner)
        yield from against_processor_time(self, paired, winner)

    def caveats(self, paired: pd.DataFrame, sound: pd.DataFrame) -> Iterator[str]:
        cut_off = int((~sound["solved"]).sum() + (~sound["base_solved"]).sum())
        if cut_off and not self.differs(sound):
            yield "no run finished, so the ratio of times is that of the gap integrals"
        elif cut_off:
            runs = f"{cut_off} of the {2 * len(paired)} runs in the pairs"
            yield f"{runs} hit the limit, so the time ratio understates any difference"

    @property
    def how(self) -> str:
        return (
            f"Times and nodes are geometric means, shifted by {SHIFT_SECONDS:g} s and {SHIFT_NODES:g} nodes. A run "
            "that is cut off counts as its limit."
        )

    @property
    def heading(self) -> str:
        return "Seconds"

    def phrase(self, ratio: str) -> str:
        return f"takes {ratio} times the time"


MEASURE = Time()
