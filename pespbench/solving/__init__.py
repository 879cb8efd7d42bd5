"""From an instance to a result: formulations, cut loops, the native solver and hard limits."""
