"""From circuits to formula files and solvers."""
