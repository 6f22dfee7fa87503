"""The circuit of one step, or of the goal: its action, arguments, conditions and cost."""
