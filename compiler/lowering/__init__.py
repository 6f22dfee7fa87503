"""From the lifted IR to the constraint IR, and from there to circuits."""
