"""Proving claimed invariants by induction, before any formula uses them."""
