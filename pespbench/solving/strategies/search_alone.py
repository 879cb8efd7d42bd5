"""A search alone: a first timetable, and then one search until its budget is spent."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pespbench.core.instance import Instance
from pespbench.core.registry import SEARCHES, Method
from pespbench.formats.generators import lines
from pespbench.solving.strategies.kernels import FOR_SEARCHES, WarmUp, stand_in
from pespbench.solving.strategies.strategy import REHEARSAL_MOVES, Goal, Idle, Strategy, Yields
from pespbench.solving.strategies.workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class SearchAlone(Strategy):
    name = "search"
    title = "a search alone"

    search: Method
    moves: int | None = None

    @classmethod
    def is_asked_for(cls, options: Mapping[str, Any]) -> bool:
        return "search" in options

    def refusals(self, unread: Mapping[str, Any]) -> Iterator[str]:
        if unread.get("only") == "bound":
            yield "a search finds no bound; drop 'only' or 'search'"

    def idle(self) -> Iterator[Idle]:
        if self.search.built_in and (self.threads or 1) > 1:
            yield Idle("threads", f"{self.search.name} alone runs on one thread")

    @property
    def goal(self) -> Goal:
        return Goal.TIMETABLE

    @property
    def yields(self) -> Yields:
        return Yields(timetable=True)

    def warm_up(self) -> WarmUp:
        rehearsal = self.rehearsal(search=stand_in(self.search, SEARCHES, "anneal"), moves=REHEARSAL_MOVES)
        return WarmUp((rehearsal,)) + FOR_SEARCHES

    def sample_instance(self) -> Instance:
        """Its headways make each search reach the kernels that deal with those."""
        return lines(lines=4, stops=5, changes=26, headways=30, period=20)

    @property
    def ends_by_itself(self) -> bool:
        return self.moves is not None

    def run(self, work: Workspace) -> None:
        work.check_tracks()
        work.begin()
        work.search(self.search, math.inf, self.moves)
