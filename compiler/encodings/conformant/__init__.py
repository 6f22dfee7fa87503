"""What a conformant task adds to a formula: a ∀ over its worlds and outcomes."""
