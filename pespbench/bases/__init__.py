"""Cycle-basis heuristics, one module each. Importing the package registers them."""

from pespbench.bases import auto, best, forward, growing, integral, minimum, narrow, swap, trees, weakly_fundamental

__all__ = ["auto", "best", "forward", "growing", "integral", "minimum", "narrow", "swap", "trees", "weakly_fundamental"]
