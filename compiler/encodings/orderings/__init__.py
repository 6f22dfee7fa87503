"""Constraints on the order of actions: symmetry breaking, landmarks and parallel steps.

The rules that break symmetry can be combined, because each only excludes plans that have a
lexicographically smaller plan of the same length. The least plan therefore passes them all.
"""
