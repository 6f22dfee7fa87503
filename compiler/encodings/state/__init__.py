"""The ways to keep the state: a variable for each atom, traced reads, or a ∀ block."""
