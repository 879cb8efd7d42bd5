"""Giving other work a turn while the best timetable stands still."""

from __future__ import annotations

import time
from collections.abc import Callable

from pespbench.tracking.tracker import Tracker


class Standstill:
    def __init__(self, tracker: Tracker, patience: float) -> None:
        self._tracker, self._patience = tracker, patience
        self._value, self._since = tracker.value, time.time()

    def use(self, turn: Callable[[float], object]) -> None:
        """After `patience` seconds without a better timetable, `turn` gets half of the time, in seconds."""
        if self._tracker.value < self._value:
            self._value, self._since = self._tracker.value, time.time()
        elif time.time() > self._since + self._patience:
            turn(self._patience / 2)
            self._since = time.time() - self._patience / 2
