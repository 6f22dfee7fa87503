"""Searches over sets of states, which are held as binary decision diagrams (BDDs)."""
