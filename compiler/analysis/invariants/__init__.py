"""Finding what holds in every reachable state."""
