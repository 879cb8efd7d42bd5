"""File formats, one module each, over the tolerant reader in `text` and `table`."""
