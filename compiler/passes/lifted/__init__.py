"""Passes on the lifted IR."""
