"""Time limits for tests in which something has to happen before the limit strikes."""

GROWING_SECONDS = (0.25, 1, 4, 16, 64)
"""Try each until it was enough: the first keeps a test quick, the others serve a busy machine."""
