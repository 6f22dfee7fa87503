"""Bounded planning: questions about plans of up to so many steps, and the walk over horizons."""
