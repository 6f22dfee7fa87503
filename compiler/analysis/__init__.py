"""Reasoning about tasks that several passes share, or that is too long for a pass's file."""
