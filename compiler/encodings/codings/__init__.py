"""How literals stand for the choice of an action or of an object: one-hot, or in binary."""
