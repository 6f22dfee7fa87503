"""From circuits to formula files, drawings and solvers."""
