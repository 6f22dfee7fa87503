"""From the lifted IR to the constraint IR. `to_constraints.py` is the way in."""
