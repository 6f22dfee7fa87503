"""How a command can end."""

DONE, FAILED, BAD_USAGE, NO, LIMIT = range(5)
