"""The threads that work on one part. The first leads, and the others can wait for it to solve the root."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import NamedTuple

from numpy.random import Generator

from pespbench.solvers.state.tracker import Tracker
from pespbench.support.parallel import in_parallel


class Worker(NamedTuple):
    """One of `team_size` threads. `root_solved` is set by the leader, at the latest when that ends."""

    number: int
    team_size: int
    rng: Generator
    root_solved: threading.Event

    @property
    def leads(self) -> bool:
        return self.number == 0

    @property
    def is_last(self) -> bool:
        return self.number == self.team_size - 1


def in_team(tracker: Tracker, size: int, rng: Generator, work: Callable[[Worker], None]) -> None:
    """Call `work` on so many threads. If one fails, all stop."""
    root_solved = threading.Event()

    def guarded(worker: Worker) -> None:
        try:
            with tracker.stopping_on_error():
                work(worker)
        finally:
            if worker.leads:
                root_solved.set()

    in_parallel(guarded, [Worker(number, size, own, root_solved) for number, own in enumerate(rng.spawn(size))])
