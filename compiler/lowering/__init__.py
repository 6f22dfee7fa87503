"""From the lifted IR to the constraint IR."""
