"""Solvers and preprocessors, embedded or external, and how a plan is had from their answers."""
