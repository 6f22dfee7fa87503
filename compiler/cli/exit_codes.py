"""The exit codes, which all commands share."""

DONE = 0
FAILED = 1
"""qbfc, a plug-in or a solver failed."""
BAD_USAGE = 2
"""The arguments or an input file are faulty."""
NO = 3
"""The answer is no: there is no plan, or the given one is invalid."""
LIMIT = 4
"""A limit of time, memory or size was reached, or the user interrupted."""
