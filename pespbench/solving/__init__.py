"""The front door: options, result, and the choice of which engine runs when."""
