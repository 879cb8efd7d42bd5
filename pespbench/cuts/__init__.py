"""Cut families, and where their candidate cycles come from. Importing the package registers the families."""

from pespbench.cuts import families

__all__ = ["families"]
