"""Readers for PDDL and plan files."""
