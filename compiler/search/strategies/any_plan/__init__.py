"""Strategies for `--satisficing`, where any plan will do."""
