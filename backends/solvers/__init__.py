"""The embedded SAT solver and external programs."""
