"""How a choice of an action or an object is spelled in literals: one-hot or binary."""
