"""Passes on the circuit IR."""
