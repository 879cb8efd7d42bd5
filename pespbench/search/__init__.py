"""Finding and improving timetables without a MIP. Importing the package registers the searches."""

from pespbench.search import anneal, modulo_simplex

__all__ = ["anneal", "modulo_simplex"]
