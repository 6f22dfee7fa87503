"""Passes on the constraint IR."""
