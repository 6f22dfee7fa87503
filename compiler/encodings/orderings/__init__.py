"""Constraints on the order of actions: symmetry breaking, landmarks and parallel steps."""
