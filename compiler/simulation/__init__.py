"""States, steps and validation. It checks the rest of the compiler, so shares no code with it."""
