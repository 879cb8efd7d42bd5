"""Which of two moves to make next: the one that has lately gained more (Ropke and Pisinger 2006)."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

_LEAST_SHARE = 0.1  # Each of the two gets at least this share of the work.
_MEMORY = 0.9  # What is known of a move is multiplied by this each time that it is made.


class Roulette:
    """Shares the work between the moves 0 and 1, in proportion to their gains for each unit of work."""

    def __init__(self) -> None:
        self._gains = np.zeros(2)
        self._work = np.zeros(2)
        self._trials = np.zeros(2)

    def draw(self, rng: Generator) -> int:
        if not self._work.all():
            return int(self._work.argmin())
        rates = self._gains / self._work
        shares = np.maximum(rates / rates.sum(), _LEAST_SHARE) if rates.any() else np.ones(2)
        odds = shares * self._trials / self._work
        return int(rng.random() * odds.sum() > odds[0])

    def learn(self, move: int, gain: float, work: float) -> None:
        self._gains[move] = _MEMORY * self._gains[move] + max(gain, 0)
        self._work[move] = _MEMORY * self._work[move] + work + 1
        self._trials[move] = _MEMORY * self._trials[move] + 1
