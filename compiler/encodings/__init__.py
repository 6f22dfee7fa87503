"""From the constraint IR to the circuit IR. Each encoding is a module of its name."""
