"""Experiments: the grid of runs in a TOML file, the parallel runner, and the stored records."""
