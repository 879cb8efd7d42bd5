"""Cycle-basis heuristics, one module each. Importing the package registers them."""

from pespbench.bases import best, forward, growing, integral, minimum, narrow, swap, trees, weakly_fundamental

__all__ = ["best", "forward", "growing", "integral", "minimum", "narrow", "swap", "trees", "weakly_fundamental"]
