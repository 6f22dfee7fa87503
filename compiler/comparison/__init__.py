"""Sweeps over tasks and configurations, their results, and the reports on them."""
