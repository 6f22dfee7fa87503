"""Horizon search, decoding and validation."""
