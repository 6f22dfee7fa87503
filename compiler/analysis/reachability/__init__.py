"""What can be reached if nothing is ever deleted."""
