"""Which questions to ask a solver, and in what order. One strategy a file."""
